package arena

import (
	"slices"
	"time"
)

// Table is what all the validators of a run are given.
type Table struct {
	Stakes  []uint64
	Total   uint64
	Genesis *Block
	work    []time.Duration
}

// NewTable takes the validators' stakes, and the times, in order, at which work reaches them all.
func NewTable(seed uint64, stakes []uint64, work []time.Duration) *Table {
	t := &Table{Stakes: stakes, Genesis: &Block{Hash: Mix(seed), Seed: Mix(seed)}, work: work}
	for _, stake := range stakes {
		t.Total += stake
	}
	return t
}

// Size returns the number of validators.
func (t *Table) Size() int { return len(t.Stakes) }

// Quorum reports whether some stake is more than two thirds of all.
func (t *Table) Quorum(stake uint64) bool { return 3*stake > 2*t.Total }

// WorkBy returns how many pieces of work have come by a time.
func (t *Table) WorkBy(now time.Duration) int {
	n, _ := slices.BinarySearch(t.work, now+1)
	return n
}

// WorkAfter returns when the first work comes that a block's chain lacks.
func (t *Table) WorkAfter(b *Block) time.Duration {
	if b.Work == len(t.work) {
		return Never
	}
	return t.work[b.Work]
}

// Seat is one machine's place at the table.
type Seat struct {
	*Table
	ID ID
	// Twin is 1 in the second machine of a validator that equivocates, which makes its blocks differ.
	Twin uint64
}

// Block is the same in every engine, but for its annex.
type Block struct {
	Hash, Parent uint64
	Height       int
	Seed         uint64 // stands for its proposer's VRF on the parent's seed
	Work         int    // the pieces in it and its ancestors
	Made         time.Duration
	Empty        bool // nobody proposed it: it only fills a height
	Annex        any
}

// Build returns a block with all the work that has come.
func (s Seat) Build(now time.Duration, parent *Block, out *Effects) *Block {
	out.Spend(CheckBlock + ProveVRF)
	return &Block{
		Hash: Mix(parent.Hash, uint64(s.ID), s.Twin, uint64(now)), Parent: parent.Hash, Height: parent.Height + 1,
		Seed: Mix(parent.Seed, uint64(s.ID)), Work: s.WorkBy(now), Made: now,
	}
}

// Mix stands for a hash or a VRF. It chains SplitMix64's finaliser, as nobody here looks for collisions.
func Mix(words ...uint64) (h uint64) {
	for _, word := range words {
		h = (h ^ word) + 0x9e3779b97f4a7c15
		h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>27) * 0x94d049bb133111eb
		h ^= h >> 31
	}
	return h
}

// MaxValidators is the most that a [Tally] can count.
const MaxValidators = 256

// Tally counts each validator once. The zero value has counted nobody.
type Tally struct {
	Count  int
	Stake  uint64
	voters [MaxValidators / 64]uint64
}

// Has reports whether a validator has been counted.
func (t *Tally) Has(id ID) bool { return t.voters[id/64]>>(id%64)&1 == 1 }

// Add counts a validator, and reports whether it is new.
func (t *Tally) Add(table *Table, id ID) bool {
	if t.Has(id) {
		return false
	}
	t.voters[id/64] |= 1 << (id % 64)
	t.Count, t.Stake = t.Count+1, t.Stake+table.Stakes[id]
	return true
}
