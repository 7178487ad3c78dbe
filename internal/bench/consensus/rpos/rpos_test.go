package rpos_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/rpos"
)

func TestTheSeedDrawsEveryPairOfProposersAlike(t *testing.T) {
	const validators, pairs, each = 4, 12, 1000
	drawn := map[[2]arena.ID]int{}
	for seed := range uint64(pairs * each) {
		drawn[rpos.Proposers(validators, &arena.Block{Seed: seed})]++
	}
	for pair, times := range drawn {
		if pair[0] == pair[1] || times < each*9/10 || times > each*11/10 {
			t.Errorf("%v is drawn %d times", pair, times)
		}
	}
}

func TestAVoteIsSignedWithBLSOnceAndAQuorumAggregated(t *testing.T) {
	table := arena.NewTable(1, []uint64{1, 1, 1, 1}, nil)
	m := rpos.New(arena.Seat{Table: table}, time.Second, 0, table.Genesis)
	m.Tick(0, &arena.Effects{})
	var out arena.Effects
	m.Tick(time.Second, &out)
	m.Tick(2*time.Second, &out)
	repeated := out[len(out)-1].Message.(rpos.Echo)
	m.Receive(2*time.Second, 1, repeated, &out)
	m.Receive(2*time.Second, 2, repeated, &out)
	m.Tick(3*time.Second, &out)

	costs := slices.DeleteFunc(out, func(e arena.Effect) bool { return e.Spent == 0 })
	if len(costs) != 2 || costs[0].Spent != arena.SignBLS || costs[1].Spent != arena.Aggregating(3) {
		t.Errorf("it spent %+v", costs)
	}
	if signature := repeated.Bytes() - (rpos.Echo{}).Bytes(); signature != arena.BLSBytes {
		t.Errorf("a vote has %d bytes more than an echo of BA0", signature)
	}
}
