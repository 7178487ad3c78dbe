package beacon

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// stragglerHelpers is how many validators answer one that is stuck in the last index, as in the node.
const stragglerHelpers = 8

type tally struct {
	arena.Tally
	ballot hashchain.Ballot
}

// tallyOf finds or adds a ballot's tally. A height has few, and the one in use is among the last.
func tallyOf(tallies *[]*tally, b hashchain.Ballot) *tally {
	for _, t := range slices.Backward(*tallies) {
		if t.ballot == b {
			return t
		}
	}
	t := &tally{ballot: b}
	*tallies = append(*tallies, t)
	return t
}

func (h *height) count(now time.Duration, voter arena.ID, b hashchain.Ballot, out *arena.Effects) {
	crowd := tallyOf(&h.crowds, hashchain.Ballot{Index: b.Index, Step: b.Step})
	crowded := func() bool { return crowd.Stake*100 >= h.seat.Total*caravel.CrowdPercent }
	if was := crowded(); crowd.Add(h.seat.Table, voter) && !was && crowded() {
		h.machine.Crowded(b.Index)
		h.perform(now, h.machine.Tick(genesis.Add(now)), out)
	}
	if t := tallyOf(&h.tallies, b); t.Add(h.seat.Table, voter) && h.seat.Quorum(t.Stake) && h.machine.Needs(b) {
		out.Spend(arena.Aggregating(t.Count))
		h.perform(now, h.machine.Reached(genesis.Add(now), &hashchain.Quorum{Ballot: b}), out)
	}
}

// helpStraggler answers a repeated vote to leave the last index with the quorum that its sender has missed.
func (h *height) helpStraggler(voter arena.ID, b hashchain.Ballot, out *arena.Effects) {
	if b.Step != hashchain.NextIndex {
		return
	}
	entry, size := h.machine.Entry(), arena.ID(h.seat.Size())
	if entry != nil && b.Index == entry.Index && (h.seat.ID+size-voter)%size <= stragglerHelpers && tallyOf(&h.tallies, b).Has(voter) {
		out.Send(quorum{entry, h.seat.Size()}, voter)
	}
}

func (h *height) votedFor(voter arena.ID, block common.Hash) bool {
	return slices.ContainsFunc(h.tallies, func(t *tally) bool { return t.ballot.Block == block && t.Has(voter) })
}
