// Package cyclical is the chain-based consensus of "A Chain-based Consensus Algorithm Using Cyclical Voting
// Process", for study. That paper names patent application 202110495622.6.
//
// # Rules
//
// In each slot a miner, drawn by stake, extends the heaviest branch and records the votes that it has heard.
// Each miner votes for the top block once in a cycle of blocks, with the weight of its stake.
//
//   - A vote names a source: its miner's last target. It is rooted if the source is final, or is under a
//     rooted vote of that miner. Only rooted votes weigh.
//   - A block is final once more than two thirds of the stake votes for its branch within one cycle of it,
//     each from a source less than two cycles back.
//   - A miner whose last target has lost waits until a rival block is final, and goes on from that.
//   - If two thirds or less have lately voted for a chain, there is a key fork, and that would never be. The
//     chain's blocks then name a retracement point, and the distance to it is the hesitation period. Miners
//     may move their sources back that far, and nothing after the point is final.
//
// That is safe only while votes come in time: a miner may move back from a block that is final out of its sight.
package cyclical

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// recordedBytes is a vote in a block: its signature, and short references to its miner and blocks.
const recordedBytes = arena.PlainBytes + 8

// Vote is a miner's vote for the branch that ends in its target.
type Vote struct {
	Miner          arena.ID
	Source, Target uint64
	Height         int // of the target
}

// Annex is what a block records.
type Annex struct {
	Votes []*Vote
	// Retracement is the height of its temporary retracement point: its own, unless there is a key fork.
	Retracement int
}

// Branch is a new block, or the answer to a [Request]. Parents come first.
type Branch []*arena.Block

// Request asks for a block, and its ancestors above a height.
type Request struct {
	Block uint64
	Above int
}

// Bytes implements [arena.Message].
func (*Vote) Bytes() int { return arena.StepBytes + 2*arena.HashBytes }

// Bytes implements [arena.Message].
func (Request) Bytes() int { return arena.StepBytes + arena.HashBytes }

// Bytes implements [arena.Message].
func (b Branch) Bytes() (bytes int) {
	for _, block := range b {
		bytes += arena.StepBytes + arena.BlockBytes + arena.VRFBytes + recordedBytes*len(block.Annex.(Annex).Votes)
	}
	return bytes
}

// Machine is one miner.
type Machine struct {
	seat  arena.Seat
	slot  time.Duration
	cycle int // in blocks
	next  time.Duration

	tree
	asked map[uint64]time.Duration // when it may ask again for a block

	receipts [][]*receipts // by the height of their targets
	waiting  []ballot      // for their targets, or to be rooted
	pool     []ballot      // counted, and in no final block
	latest   []*node       // each miner's highest rooted target

	due    int   // the height of its next vote
	anchor *node // its last target
}

// New returns a miner at genesis. Miners first vote at different heights, which spreads them over the cycle.
func New(seat arena.Seat, slot time.Duration, cycle int) *Machine {
	m := &Machine{
		seat: seat, slot: slot, cycle: cycle, next: slot, tree: newTree(seat.Genesis), due: 1 + int(seat.ID)%cycle,
		asked: map[uint64]time.Duration{},
	}
	m.anchor, m.latest = m.final, slices.Repeat([]*node{m.final}, seat.Size())
	return m
}

// Miner returns who wins a slot.
func Miner(table *arena.Table, slot int) (id arena.ID) {
	for ticket := arena.Mix(table.Genesis.Seed, uint64(slot)) % table.Total; ticket >= table.Stakes[id]; id++ {
		ticket -= table.Stakes[id]
	}
	return id
}

// Wake implements [arena.Machine].
func (m *Machine) Wake() time.Duration { return m.next }

// Tick implements [arena.Machine].
func (m *Machine) Tick(now time.Duration, out *arena.Effects) {
	if now < m.next {
		return
	}
	if m.next = now.Truncate(m.slot) + m.slot; Miner(m.seat.Table, int(now/m.slot)) != m.seat.ID {
		return
	}
	head := m.head()
	b := m.seat.Build(now, head.Block, out)
	annex := Annex{m.unrecorded(head), b.Height}
	if point, keyFork := m.retracement(head, b.Height); keyFork {
		annex.Retracement = point
	}
	b.Annex = annex
	out.Broadcast(Branch{b})
	m.insert(b)
	m.vote(out)
}

// Receive implements [arena.Machine].
func (m *Machine) Receive(now time.Duration, from arena.ID, message arena.Message, out *arena.Effects) {
	switch message := message.(type) {
	case *Vote:
		m.hear(now, from, message, false, out)
	case Branch:
		m.graft(now, from, message, out)
	case Request:
		var branch Branch
		for n := m.nodes[message.Block]; n != nil && n.Height > message.Above; n = n.parent {
			branch = append(branch, n.Block)
		}
		if slices.Reverse(branch); len(branch) > 0 {
			out.Send(branch, from)
		}
	}
}

func (m *Machine) graft(now time.Duration, from arena.ID, branch Branch, out *arena.Effects) {
	if m.nodes[branch[0].Parent] == nil {
		m.request(now, from, branch[len(branch)-1].Hash, out)
		return
	}
	for _, b := range branch {
		if m.nodes[b.Hash] != nil {
			continue
		}
		out.Spend(arena.VerifyVRF + arena.CheckBlock)
		m.insert(b)
		for _, v := range b.Annex.(Annex).Votes {
			m.hear(now, from, v, true, out)
		}
	}
	m.retry(out)
	m.vote(out)
}

func (m *Machine) request(now time.Duration, from arena.ID, block uint64, out *arena.Effects) {
	if now >= m.asked[block] {
		m.asked[block] = now + 2*arena.Patience
		out.Send(Request{block, m.final.Height}, from)
	}
}
