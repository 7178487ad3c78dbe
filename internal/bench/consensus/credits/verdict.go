package credits

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// correct returns the places of the correct nodes, or none if no majority has one verdict.
func (a *attempt) correct() []int {
	need := majority(len(a.packages))
	byVerdict := map[uint64][]int{}
	for place, p := range a.packages {
		if p == nil {
			continue
		}
		witnesses, lied := 0, false
		for _, vector := range a.vectors {
			switch {
			case vector == nil || vector[place] == 0:
			case vector[place] == p.Digest:
				witnesses++
			default:
				lied = true
			}
		}
		if witnesses >= need && !lied {
			byVerdict[p.Indicator] = append(byVerdict[p.Indicator], place)
		}
	}
	for _, places := range byVerdict {
		if len(places) >= need { // as at most one is
			return places
		}
	}
	return nil
}

// block returns what the correct packages add up to. If any of their senders has signed a block, it is the
// one that most have: that may have been written already.
func (m *Machine) block(correct []int) *arena.Block {
	var packages []*Package
	var signed []*arena.Block
	var hashes []uint64
	for _, place := range correct {
		p := m.attempt.packages[place]
		if packages = append(packages, p); p.Signed != nil {
			signed, hashes = append(signed, p.Signed), append(hashes, p.Signed.Hash)
		}
	}
	if len(signed) > 0 {
		return slices.MaxFunc(signed, func(a, b *arena.Block) int { return count(hashes, a.Hash) - count(hashes, b.Hash) })
	}
	next := m.nextTable(packages)
	hash := arena.Mix(m.parent.Hash, uint64(next.Work))
	for _, id := range next.Trusted {
		hash = arena.Mix(hash, uint64(id))
	}
	return &arena.Block{
		Hash: hash, Parent: m.parent.Hash, Height: m.parent.Height + 1, Seed: arena.Mix(m.parent.Seed), Work: m.Work, Made: m.opened, Annex: next,
	}
}

// nextTable takes the work and the candidates that a majority lists, and draws the other trusted nodes from
// the other candidates. If there are too few of those, it draws from this round's.
func (m *Machine) nextTable(packages []*Package) Table {
	need := majority(len(m.Trusted))
	listed, work := map[arena.ID]int{}, []int(nil)
	for _, id := range m.Trusted {
		listed[id] = 0
	}
	for _, p := range packages {
		work = append(work, p.Work)
		for _, id := range p.Candidates {
			listed[id]++
		}
	}
	class := func(id arena.ID) int { return min(listed[id], 1) + listed[id]/need }
	trusted := slices.SortedFunc(maps.Keys(listed), func(a, b arena.ID) int {
		return cmp.Or(class(b)-class(a), cmp.Compare(arena.Mix(m.parent.Seed, uint64(a)), arena.Mix(m.parent.Seed, uint64(b))))
	})[:len(m.Trusted)]
	slices.Sort(trusted)
	slices.Sort(work)
	return Table{trusted, work[len(work)-need]}
}

// writerTurn returns how many stages a node waits before it writes. The last four bytes of the parent's
// hash name the first writer. Those that are not correct come last.
func writerTurn(parent *arena.Block, correct []int, place int) int {
	i := slices.Index(correct, place)
	if i < 0 {
		return len(correct) + place
	}
	first := int(uint32(parent.Hash) % uint32(len(correct)))
	return (i - first + len(correct)) % len(correct)
}
