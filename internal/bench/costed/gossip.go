package costed

import (
	"math"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// meshDegree is how many neighbours a node passes gossip on to.
const meshDegree = 3

// IsClique reports whether so many validators are all each other's neighbours. Their gossip is then
// direct, with no signature and no duplicates, and none of them dials.
func IsClique(validators int) bool { return validators-1 <= link.Neighbours }

// Gossip implements [link.Network].
func (m *machine) Gossip(_ link.Topic, data []byte) {
	r, p := m.run, &link.Packet{From: m.peer, Origin: m.peer, Gossip: !IsClique(m.run.Validators), Data: data}
	r.then(func() {
		if p.Data = r.gossiped(*p); p.Data == nil {
			return
		} else if p.Gossip {
			m.publish(p)
			return
		}
		// Each neighbour has its own goroutine, so the cores share the sending.
		first := r.world.Rand.IntN(len(r.machines))
		for i := range r.machines {
			if to := r.machines[(first+i)%len(r.machines)]; to != m {
				r.carry(m, to, link.Consensus, len(p.Data), func() { to.deliver(p) })
			}
		}
	})
}

// publish sends to the author's connections, and lets the others have the message after as many hops of
// the mesh as chance decides. Every node gets meshDegree further copies, and sends as many, which are
// paid for in CPU and on its link, but not simulated.
func (m *machine) publish(p *link.Packet) {
	r, bytes := m.run, len(p.Data)+envelopeBytes
	var near, far []*machine
	for _, to := range r.machines {
		if !r.connected(m, to) {
			far = append(far, to)
		} else if to != m {
			near = append(near, to)
		}
	}
	r.world.Rand.Shuffle(len(near), func(i, j int) { near[i], near[j] = near[j], near[i] })
	each := r.Costs.Transmit(bytes)
	receive := r.Costs.GossipVerify + each*(1+2*meshDegree)
	hop := r.Hardware.Latency + r.Hardware.Transmit(meshDegree*bytes) + r.Costs.GossipVerify + 2*each
	reach := func(to *machine, after time.Duration) {
		r.takeIn(to, meshDegree*bytes)
		r.occupy(&to.up, meshDegree*bytes)
		r.occupy(&to.urgentUp, meshDegree*bytes)
		r.world.After(after, func() { to.burn(Messages, receive, func() { to.deliver(p) }) })
	}
	m.burn(Messages, r.Costs.GossipSign+each*time.Duration(len(near)), func() {
		var flooded time.Duration // on average
		for _, to := range near {
			after := r.urgently(m, to, bytes)
			flooded += after / time.Duration(len(near))
			reach(to, after)
		}
		for _, to := range far {
			hops := meshHops(float64(len(near))/float64(r.Validators-1), r.world.Rand.Float64())
			reach(to, max(flooded, r.takeIn(to, bytes))+time.Duration(hops)*hop)
		}
	})
}

// meshHops draws how far a node is, in the mesh, from the nearest of a share of the nodes. The mesh is
// taken as a tree, and its links as drawn at random.
func meshHops(share, draw float64) int {
	hops := 1
	for within := meshDegree; draw < math.Pow(1-share, float64(within)) && share > 0; within = meshDegree + (meshDegree-1)*within {
		hops++
	}
	return hops
}
