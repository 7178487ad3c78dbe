package world

import (
	"errors"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// meshDegree is how many neighbours a node passes gossip on to.
const meshDegree = 3

var errRejected = errors.New("invalid gossip")

// Message is one direct message, or one publication however many it reaches.
type Message struct {
	Author *Node
	To     link.Peer // of a direct message
	Lane   link.Lane
	Gossip bool
	Data   []byte

	decoded   wire.Message
	reached   []bool // by node: a copy of the gossip has arrived, or will
	unreached int
}

// Decoded returns what the message says, or nil if it is malformed.
func (m *Message) Decoded() wire.Message {
	if m.decoded == nil {
		m.decoded, _ = wire.Decode(&link.Packet{Lane: m.Lane, Gossip: m.Gossip, Data: m.Data})
	}
	return m.decoded
}

// Hop is a message on its way between two neighbours.
type Hop struct {
	*Message
	From, To *Node
	Leaves   time.Duration // in true time
}

// Fate is what becomes of a hop.
type Fate struct {
	Lost  bool
	Delay time.Duration
	Again time.Duration // after which a direct message arrives once more, or zero
}

// Send implements [link.Network]. Of two nodes with one key, it reaches one.
func (n *Node) Send(to link.Peer, lane link.Lane, data []byte) {
	m := &Message{Author: n, To: to, Lane: lane, Data: data}
	if !n.utter(m) {
		return
	}
	nodes := n.world.byPeer[to]
	for i := range nodes {
		if n.carry(m, nodes[(i+n.Index)%len(nodes)]) {
			return
		}
	}
}

// Gossip implements [link.Network]. The author sends to all its neighbours, as on the real network.
func (n *Node) Gossip(_ link.Topic, data []byte) { n.Whisper(data, n.world.Nodes...) }

// Whisper publishes gossip to chosen nodes only, who may pass it on.
func (n *Node) Whisper(data []byte, to ...*Node) {
	m := &Message{Author: n, Gossip: true, Data: data, reached: make([]bool, len(n.world.Nodes)), unreached: len(n.world.Nodes)}
	if !n.utter(m) {
		return
	}
	for _, other := range n.world.Nodes {
		if other.Peer == n.Peer || !other.Up() {
			m.reach(other)
		}
	}
	for _, other := range to {
		n.spread(m, other)
	}
}

func (m *Message) reach(n *Node) {
	m.reached[n.Index] = true
	m.unreached--
}

func (n *Node) utter(m *Message) bool {
	if n.engine == nil || !n.effect() {
		return false
	}
	n.world.absorb(m)
	if n.world.Sent != nil {
		n.world.Sent(m)
	}
	return true
}

// spread sends no copy to a node that will get one anyway: gossip would drop it unseen.
func (n *Node) spread(m *Message, to *Node) {
	if to.Index < len(m.reached) && !m.reached[to.Index] && n.carry(m, to) {
		m.reach(to)
	}
}

// carry reports whether the message will arrive. Hops do not wait for one another or for a dial: such
// waits are among the delays that [Hooks.Transit] draws, and package costed charges for them by size.
func (n *Node) carry(m *Message, to *Node) bool {
	w := n.world
	if !to.Up() || !w.reaches(n, to) || len(m.Data) > m.Lane.MaxBytes() {
		return false
	}
	var fate Fate
	if w.Transit != nil {
		fate = w.Transit(Hop{m, n, to, w.now + n.spent})
	}
	if fate.Lost {
		return false
	}
	arrive := func() {
		if to.Up() && !to.Shuns(n.Peer) {
			to.post(firstLane+int(m.Lane), func() { to.receive(m, n) })
		}
	}
	w.After(n.spent+fate.Delay, arrive)
	if fate.Again > 0 && !m.Gossip {
		w.After(n.spent+fate.Delay+fate.Again, arrive)
	}
	return true
}

func (n *Node) receive(m *Message, from *Node) {
	packet := link.Packet{From: from.Peer, Origin: m.Author.Peer, Lane: m.Lane, Gossip: m.Gossip, Data: m.Data}
	if n.Hears != nil && !n.Hears(packet) {
		return
	}
	switch verdict := n.engine.Receive(packet); {
	case !m.Gossip || !n.Up():
	case verdict == link.Reject:
		n.Penalise(from.Peer, errRejected)
	case verdict == link.PassOn && m.unreached > 0:
		nodes := n.world.Nodes
		for range meshDegree {
			n.spread(m, nodes[n.world.Rand.IntN(len(nodes))])
		}
	}
}
