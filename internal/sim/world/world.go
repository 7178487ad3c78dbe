// Package world runs whole nodes on a simulated clock, network and disk, on one goroutine.
//
// A world is a queue of events in order of time, and a seeded source of chance. It has no opinion on
// how long anything takes or what goes wrong: its [Hooks] and its user say that. The same seed and
// the same calls give the same events, and so the same [World.Digest].
package world

import (
	"hash/crc32"
	"math/rand/v2"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// Start is the true time at which every world begins.
var Start = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

// Hooks shape a world, and watch it. Any may be nil, which costs nothing and loses nothing.
type Hooks struct {
	// Open reports whether anything gets from one node to another. [World.Rewire] follows a change.
	Open func(from, to *Node) bool
	// Transit decides what becomes of a message on one hop.
	Transit func(Hop) Fate
	// JobDelay is how long a job waits before it asks for a worker.
	JobDelay func(*Node) time.Duration
	// Meter runs each event and job of a node, and may charge for it with [Node.Spend].
	Meter func(n *Node, run func())

	// Sent sees each message once, as it leaves its author.
	Sent func(*Message)
	// Penalised sees each offence that a node counts against a peer.
	Penalised func(by *Node, peer link.Peer, cause error)
	// Stopped follows a crash or a halt.
	Stopped func(n *Node, cause error)
}

// World is a set of nodes, and all that is going to happen to them.
type World struct {
	Hooks
	Rand  *rand.Rand
	Nodes []*Node

	now    time.Duration
	queue  queue
	byPeer map[link.Peer][]*Node
	wiring int // counts the changes to who is connected
	digest uint64
}

// New returns a world with no nodes.
func New(seed uint64) *World {
	const stream = 0x6462736370
	return &World{Rand: rand.New(rand.NewPCG(seed, stream)), byPeer: map[link.Peer][]*Node{}, wiring: 1}
}

// Now returns the true time since [Start].
func (w *World) Now() time.Duration { return w.now }

// After runs an event, outside any node, when some time has passed.
func (w *World) After(d time.Duration, event func()) { w.queue.push(w.now+max(d, 0), event) }

// Step runs the next event that is due by a time. If there is none it moves the clock there, and returns false.
func (w *World) Step(until time.Duration) bool {
	at, event := w.queue.pop(until)
	if event == nil {
		w.now = max(w.now, until)
		return false
	}
	w.now = at
	event()
	return true
}

// Between draws a duration from low to high.
func (w *World) Between(low, high time.Duration) time.Duration {
	return low + time.Duration(w.Rand.Int64N(int64(high-low)+1))
}

// Chance is true so many times in a hundred.
func (w *World) Chance(percent int) bool { return percent > 0 && w.Rand.IntN(100) < percent }

// Read fills p with seeded bytes.
func (w *World) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(w.Rand.Uint32())
	}
	return len(p), nil
}

// Digest sums up every message so far: its author, its time and its bytes.
func (w *World) Digest() uint64 { return w.digest }

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (w *World) absorb(m *Message) {
	const prime = 0x9e3779b97f4a7c15
	for _, word := range [...]uint64{uint64(w.now), uint64(m.Author.Index), uint64(crc32.Checksum(m.Data, castagnoli))} {
		w.digest = (w.digest ^ word ^ w.digest>>29) * prime
	}
}
