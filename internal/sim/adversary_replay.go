package sim

import (
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
)

const replayBurst = 60

// replayer has no stake. It records all gossip, and sends it again under its author's signature, which the
// real network takes for new after two minutes. Now and then it sends some as its own.
type replayer struct {
	passive
	tape []*world.Message
}

// addReplayer adds its machine, and does not start it.
func (r *run) addReplayer() *replayer {
	a := &replayer{}
	r.possess(r.addMember(r.newKey()), a)
	r.watchers = append(r.watchers, func(_ *member, m *world.Message) {
		if m.Gossip {
			a.tape = append(a.tape, m)
		}
	})
	return a
}

func (a *replayer) act(p *puppet) {
	r := p.run
	if len(a.tape) == 0 || !r.Chance(30) {
		return
	}
	victim, recent := pick(r, r.members), a.tape[r.Rand.IntN(len(a.tape)):]
	for range replayBurst {
		m := pick(r, recent)
		if r.Chance(1) {
			p.Node.Send(victim.Peer, m.Lane, m.Data)
		} else {
			victim.receive(link.Packet{From: p.Peer, Origin: m.Author.Peer, Lane: m.Lane, Gossip: true, Data: m.Data})
		}
	}
}

// deliver hands a member a message in any name, whatever the weather.
func (r *run) deliver(to *member, from, origin link.Peer, gossip bool, m wire.Message) {
	data, lane := wire.Encode(m)
	to.receive(link.Packet{From: from, Origin: origin, Lane: lane, Gossip: gossip, Data: data})
}

func (m *member) receive(p link.Packet) { m.Do(func(e *engine.Engine) { e.Receive(p) }) }
