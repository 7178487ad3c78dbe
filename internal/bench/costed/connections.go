package costed

import (
	"bytes"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common/lru"

	"github.com/dbscp/dbscp/internal/base/link"
)

const (
	// dialRoundTrips pass before a first message leaves: for TCP, the choice of Noise, Noise, and identify.
	dialRoundTrips = 4
	// dialChecks is the CPU time of a connection's making and closing at each end, in checks of a gossip signature.
	dialChecks = 40
)

// connections are those of one machine.
type connections struct {
	place      int // in the ring
	neighbours []link.Peer
	spare      lru.BasicLRU[*machine, *dial]
	bulkUntil  map[*machine]time.Duration // when the last body or bundle for each peer has left
}

// dial is a connection that was made on demand.
type dial struct {
	done    bool
	waiting []func()
}

// connect puts the machines in a ring, where each is connected to those nearest to it.
func (r *run) connect() {
	for i, m := range r.machines {
		m.connections = connections{place: i, spare: lru.NewBasicLRU[*machine, *dial](link.SpareConnections), bulkUntil: map[*machine]time.Duration{}}
	}
	for _, m := range r.machines {
		for _, other := range r.machines {
			if other != m && r.adjacent(m, other) {
				m.neighbours = append(m.neighbours, other.peer)
			}
		}
		slices.SortFunc(m.neighbours, func(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) })
	}
}

func (r *run) adjacent(a, b *machine) bool {
	apart := max(a.place-b.place, b.place-a.place)
	return min(apart, len(r.machines)-apart) <= link.Neighbours/2
}

// connected reports whether a machine has a connection to another, without using it.
func (r *run) connected(from, to *machine) bool {
	if r.adjacent(from, to) {
		return true
	}
	d, _ := from.spare.Peek(to)
	theirs, _ := to.spare.Peek(from)
	return d != nil && d == theirs && d.done
}

// reach calls then when two machines are connected, which takes a dial unless they are neighbours or
// both have kept the last one. The dialler knows the address, as it does once it has met that validator.
func (r *run) reach(from, to *machine, then func()) {
	if r.adjacent(from, to) {
		then()
		return
	}
	d, _ := from.spare.Get(to)
	if theirs, _ := to.spare.Get(from); d == nil || d != theirs {
		d = r.dial(from, to)
	}
	if d.done {
		then()
	} else {
		d.waiting = append(d.waiting, then)
	}
}

func (r *run) dial(from, to *machine) *dial {
	d, cpu := new(dial), dialChecks*r.Costs.GossipVerify
	r.tally.dials++
	from.spare.Add(to, d)
	to.spare.Add(from, d)
	finish := func() {
		d.done = true
		for _, then := range d.waiting {
			then()
		}
		d.waiting = nil
	}
	from.burn(Messages, cpu, func() {
		r.world.After(2*dialRoundTrips*r.Hardware.Latency, func() { to.burn(Messages, cpu, finish) })
	})
	return d
}

// Peers implements [link.Network].
func (m *machine) Peers() []link.Peer { return slices.Clone(m.neighbours) }
