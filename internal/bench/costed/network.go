package costed

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// envelopeBytes is what framing, encryption and gossip's signature add to a message.
const envelopeBytes = 200

// port is when each direction of a link is next free. A link shares itself out among connections, so
// consensus messages, which are small, queue only behind each other and the bulk for their own peer.
// The bulk waits for them all.
type port struct{ urgentUp, urgentDown, up, down time.Duration }

// occupy queues bytes on one direction of a link, and returns how long from now they take to pass.
func (r *run) occupy(free *time.Duration, bytes int) time.Duration {
	*free = max(*free, r.world.Now()) + r.Hardware.Transmit(bytes)
	return *free - r.world.Now()
}

// carry takes bytes from one machine to another, at the cost of both's CPU and links.
func (r *run) carry(from, to *machine, lane link.Lane, bytes int, arrive func()) {
	bytes += envelopeBytes
	cpu := r.Costs.Transmit(bytes)
	receive := func() { to.burn(Messages, cpu, arrive) }
	send := func() {
		if lane == link.Consensus {
			r.world.After(r.urgently(from, to, bytes), receive)
			return
		}
		// The first byte arrives as the link starts on the message, and the last no sooner than it is sent.
		starts := r.occupy(&from.up, bytes) - r.Hardware.Transmit(bytes)
		from.bulkUntil[to] = from.up
		r.world.After(starts+r.Hardware.Latency, func() { r.world.After(r.occupy(&to.down, bytes), receive) })
	}
	r.reach(from, to, func() { from.burn(Messages, cpu, send) })
}

// urgently sends a consensus message, and returns how long from now it takes to arrive.
func (r *run) urgently(from, to *machine, bytes int) time.Duration {
	behindBulk := min(max(from.bulkUntil[to]-r.world.Now(), 0), link.LaneWait)
	r.occupy(&from.up, bytes)
	return max(r.occupy(&from.urgentUp, bytes)+behindBulk, r.takeIn(to, bytes)) + r.Hardware.Latency
}

// takeIn returns how long from now a machine's link takes to bring it some bytes of consensus messages.
func (r *run) takeIn(to *machine, bytes int) time.Duration {
	r.occupy(&to.down, bytes)
	return r.occupy(&to.urgentDown, bytes)
}

func (m *machine) deliver(p *link.Packet) {
	m.post(firstLane+int(p.Lane), func() { m.engine.Receive(*p) })
}

// Send implements [link.Network].
func (m *machine) Send(peer link.Peer, lane link.Lane, data []byte) {
	r, to, p := m.run, m.run.byPeer[peer], link.Packet{From: m.peer, Origin: m.peer, Lane: lane, Data: data}
	size := m.encode(&p)
	r.then(func() {
		if size.ownBody {
			r.tally.bodyBytes += size.bytes
		}
		r.carry(m, to, lane, size.bytes, func() { to.deliver(&p) })
	})
}

// Prefer implements [link.Network].
func (*machine) Prefer([]link.Peer) {}

// Penalise implements [link.Network]. Every node is honest, so an offence voids the run.
func (m *machine) Penalise(_ link.Peer, cause error) {
	m.run.err = fmt.Errorf("a simulated node was penalised: %w", cause)
}
