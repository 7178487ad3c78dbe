package shard

import (
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"
)

func TestEveryShardGetsEnoughStorersAndStakeAndNobodyLosesAShard(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, minStorers := anyCount.Draw(t, "n"), rapid.IntRange(1, 5).Draw(t, "minStorers")
		holders := holdersOf(rapid.SliceOfN(rapid.Uint64Range(1, 1<<40), 1, 30).Draw(t, "stakes")...)
		for i := range holders {
			if rapid.Bool().Draw(t, "stored before") {
				holders[i].Stores = Set{}.With(ID(rapid.IntRange(0, n.Creation()-1).Draw(t, "shard")))
			}
		}
		storers, stake := make([]int, n), make([]uint64, n)
		for i, stores := range AssignStorers(n, minStorers, holders) {
			h := &holders[i]
			for id := range h.Stores.With(n.Of(h.Address)).All() {
				if !stores.Has(id) {
					t.Fatalf("holder %d does not store shard %d", i, id)
				}
			}
			for id := range stores.All() {
				storers[id]++
				stake[id] += h.Stake
			}
			h.Stores = stores
		}
		for id := range n.Creation() {
			if storers[id] < min(minStorers, len(holders)) || 2*uint64(n.Creation())*stake[id] < totalStake(holders) {
				t.Fatalf("shard %d has %d storers with stake %d", id, storers[id], stake[id])
			}
		}
		if storers[n.Combining()] > 0 {
			t.Fatal("the combining shard has storers")
		}
		for i, stores := range AssignStorers(n, minStorers, holders) {
			if !slices.Equal(stores, holders[i].Stores) {
				t.Fatalf("an unchanged table changes what holder %d stores", i)
			}
		}
	})
}

func TestTheLeastLoadedAreAddedWithTiesByAddress(t *testing.T) {
	const n = Count(4)
	var holders []Holder // all at home in shard 0
	for i := byte(0); len(holders) < 5; i++ {
		if address := (common.Address{i}); n.Of(address) == 0 {
			holders = append(holders, Holder{Address: address, Stake: 1})
		}
	}
	want := [][]ID{{0, 1, 2}, {0, 1}, {0, 1}, {0, 2}, {0, 2}}
	for i, stores := range AssignStorers(n, 3, holders) {
		if got := slices.Collect(stores.All()); !slices.Equal(got, want[i]) {
			t.Errorf("holder %d stores %v, want %v", i, got, want[i])
		}
	}
}
