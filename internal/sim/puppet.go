package sim

import (
	"slices"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
)

// puppet is a faulty member, and its engine's network.
type puppet struct {
	*member
	run       *run
	adversary adversary // nil once it has retired
	addressee link.Peer // of the direct message that is being tampered with
}

// act also restarts an engine that has seen what is signed in its name, and has fallen silent.
func (p *puppet) act() {
	switch {
	case !p.Up():
	case p.Engine().Report().Silenced && p.adversary != (passive{}):
		p.Crash(world.ErrKilled)
	default:
		p.adversary.act(p)
	}
}

func (p *puppet) Send(to link.Peer, lane link.Lane, data []byte) {
	p.addressee = to
	if m := p.tampered(lane, false, data); m != nil {
		p.send(m, to)
	}
}

func (p *puppet) Gossip(_ link.Topic, data []byte) {
	if m := p.tampered(link.Consensus, true, data); m != nil {
		p.publish(m)
	}
}

func (p *puppet) tampered(lane link.Lane, gossip bool, data []byte) wire.Message {
	m, err := wire.Decode(&link.Packet{Lane: lane, Gossip: gossip, Data: data})
	p.run.must(err)
	if p.adversary != nil && p.Up() && !p.adversary.tamper(p, m) {
		return nil
	}
	return m
}

func (p *puppet) hears(packet link.Packet) bool {
	if p.adversary == nil {
		return true
	}
	m, err := wire.Decode(&packet)
	return err != nil || p.adversary.hear(p, packet.Origin, m)
}

func (p *puppet) send(m wire.Message, to link.Peer) {
	data, lane := wire.Encode(m)
	p.Node.Send(to, lane, data)
}

func (p *puppet) publish(m wire.Message) { p.whisper(m, p.run.Nodes...) }

func (p *puppet) whisper(m wire.Message, to ...*world.Node) {
	data, _ := wire.Encode(m)
	p.Whisper(data, to...)
}

// twoFaced tells some nodes one thing, and the others another.
func (p *puppet) twoFaced(one, other wire.Message) {
	some, rest := p.halves()
	p.whisper(one, some...)
	p.whisper(other, rest...)
}

func (p *puppet) halves() (some, rest []*world.Node) {
	nodes := slices.Clone(p.run.Nodes)
	p.run.Rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	return nodes[:len(nodes)/2], nodes[len(nodes)/2:]
}
