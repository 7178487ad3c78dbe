package beacon

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

func TestDrawsGiveTheNodesShareOfProposers(t *testing.T) {
	const validators, indexes = 256, 200
	table := arena.NewTable(1, slices.Repeat([]uint64{1}, validators), nil)
	seated := 0
	for id := range arena.ID(validators) {
		h := &height{seat: arena.Seat{Table: table, ID: id}, parent: table.Genesis, draws: map[hashchain.Index]draw{}}
		for index := range hashchain.Index(indexes) {
			if h.draw(index).seated {
				seated++
			}
		}
	}
	// 26 seats fall to 24.7 validators on average.
	if mean := float64(seated) / indexes; mean < 23.7 || mean > 25.7 {
		t.Errorf("an index has %v proposers", mean)
	}
}

func TestBidsAndPaceSpareTheWaitOfTwoLambda(t *testing.T) {
	const lambda = 400 * time.Millisecond
	o, err := arena.Run(t.Context(), arena.Scenario{Validators: 8, Duration: 15 * time.Second}, func(s arena.Seat) arena.Machine { return Engine(s, lambda) })
	if err != nil {
		t.Fatal(err)
	}
	if median := slices.Sorted(slices.Values(o.Finality))[len(o.Finality)/2]; median > lambda {
		t.Errorf("work is final in %v", median)
	}
}

func TestADecidedBlockIsFetchedFromAVoter(t *testing.T) {
	seat := arena.Seat{Table: arena.NewTable(1, []uint64{1, 1, 1, 1}, nil)}
	h := open(seat, time.Second, &caravel.Pace{}, 0, seat.Genesis)
	var out arena.Effects
	b := newBlock(&arena.Block{Hash: 7})
	for voter := arena.ID(1); voter < 4; voter++ {
		h.Receive(0, voter, &vote{hashchain.Ballot{Height: 1, Index: 1, Step: hashchain.Precommit, Block: b.hash}}, &out)
	}
	h.Tick(h.Wake(), &out)
	if last := out[len(out)-1]; last.Message != (getBlock{b.hash}) || !slices.Equal(last.To, []arena.ID{1}) {
		t.Fatalf("got %+v", last)
	}
	if h.Receive(0, 1, b, &out); out[len(out)-1].Final != b.Block {
		t.Errorf("got %+v", out[len(out)-1])
	}
}
