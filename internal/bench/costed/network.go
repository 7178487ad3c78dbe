package costed

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
)

const (
	// envelopeBytes is what framing, encryption and gossip's signature add to a message.
	envelopeBytes = 200
	// meshDegree is how many neighbours a node passes gossip on to.
	meshDegree = 3
	// outlinedTransfers is the most that a real proposal lists, so that storers need not fetch the body.
	outlinedTransfers = 256
)

// port is when each direction of a link is next free. A link shares itself out among connections,
// so consensus messages, which are small, queue only behind the bulk for their own peer.
type port struct{ urgentUp, up, down time.Duration }

// Copies returns how often each node gets one publication: from its author, and again from the mesh.
func Copies(validators int) int { return 1 + min(meshDegree, validators-2) }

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
	return r.occupy(&from.urgentUp, bytes) + behindBulk + r.Hardware.Latency
}

func (m *machine) deliver(p link.Packet) {
	m.post(firstLane+int(p.Lane), func() { m.engine.Receive(p) })
}

// Send implements [link.Network]. A body is handed over once its receiver has done the work of a full one.
func (m *machine) Send(peer link.Peer, lane link.Lane, data []byte) {
	r, to, p := m.run, m.run.byPeer[peer], link.Packet{From: m.peer, Origin: m.peer, Lane: lane, Data: data}
	r.then(func() {
		var message wire.Message
		if lane == link.Data {
			message, _ = wire.Decode(&p) // an engine made it
		}
		switch message := message.(type) {
		case *wire.Body:
			tokens, each, work := len(message.Block.Transactions), r.Costs.TransferBytes, r.Costs.Execute
			if len(message.Witness) > 0 {
				each, work = each+r.Costs.WitnessBytes, r.Costs.Witnessed
			}
			bytes := r.weight(tokens)*each + r.weight(relaytx.Count(message.Block.Bundles))*r.Costs.RelayBytes
			r.tally.bodyBytes += bytes
			m.burn(Transfers, r.scaled(r.Costs.Serve, tokens), func() {
				r.carry(m, to, lane, bytes, func() { to.grind(r.scaled(work, tokens), func() { to.deliver(p) }) })
			})
		case *wire.Bundle:
			r.carry(m, to, lane, r.weight(len(message.Relays))*r.Costs.RelayBytes, func() { to.deliver(p) })
		default:
			r.carry(m, to, lane, len(data), func() { to.deliver(p) })
		}
	})
}

// Gossip implements [link.Network]. A proposal leaves once its leader has done the work of a full block.
func (m *machine) Gossip(_ link.Topic, data []byte) {
	r, p := m.run, link.Packet{From: m.peer, Origin: m.peer, Gossip: true, Data: data}
	r.then(func() {
		var build time.Duration
		message, _ := wire.Decode(&p) // an engine made it
		if proposal, ok := message.(*wire.Proposal); ok && proposal.Block.Shard != r.Params.Shards.Combining() {
			tokens := int(proposal.Block.TxCount)
			if build = r.scaled(r.Costs.Build, tokens); r.weight(tokens) > outlinedTransfers {
				proposal.Outline = nil
				p.Data, _ = wire.Encode(proposal)
			}
		}
		m.burn(Transfers, build, func() { m.publish(p) })
	})
}

// publish sends to every node in one hop, as the real network does in a clique. The mesh's copies are
// paid for, but not simulated.
func (m *machine) publish(p link.Packet) {
	r, bytes := m.run, len(p.Data)+envelopeBytes
	hop := r.Costs.Transmit(bytes)
	receive := r.Costs.GossipVerify + hop*time.Duration(2*Copies(r.Validators)-1)
	m.burn(Messages, r.Costs.GossipSign+hop*time.Duration(r.Validators-1), func() {
		first := r.world.Rand.IntN(len(r.machines))
		for i := range r.machines {
			if to := r.machines[(first+i)%len(r.machines)]; to != m {
				r.world.After(r.urgently(m, to, bytes), func() {
					to.burn(Messages, receive, func() { to.deliver(p) })
				})
			}
		}
	})
}

// Prefer implements [link.Network].
func (*machine) Prefer([]link.Peer) {}

// Penalise implements [link.Network]. Every node is honest, so an offence voids the run.
func (m *machine) Penalise(_ link.Peer, cause error) {
	m.run.err = fmt.Errorf("a simulated node was penalised: %w", cause)
}
