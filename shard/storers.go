package shard

import (
	"cmp"
	"slices"
)

// AssignStorers returns the creation shards that each holder stores.
//
// A holder stores its own account's shard, and keeps what its Stores field says that it stored
// before, so that newcomers cannot displace those who have the data. Then, shard by shard, the
// least loaded holders are added until there are minStorers with half an even share of the stake.
func AssignStorers(n Count, minStorers int, holders []Holder) []Set {
	stores := make([]Set, len(holders))
	for i, h := range holders {
		stores[i] = h.Stores.With(n.Of(h.Address))
	}
	halves := 2 * uint64(n.Creation())
	minStake := (totalStake(holders) + halves - 1) / halves

	for id := range ID(n.Creation()) {
		var (
			stake  uint64
			others []int
		)
		for i, h := range holders {
			if stores[i].Has(id) {
				stake += h.Stake
			} else {
				others = append(others, i)
			}
		}
		storers := len(holders) - len(others)
		covered := func() bool { return storers >= minStorers && stake >= minStake }
		if covered() {
			continue
		}
		// The sort is stable, so ties stay in order of address.
		slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(stores[a].Len(), stores[b].Len()) })
		for ; len(others) > 0 && !covered(); others = others[1:] {
			added := others[0]
			stores[added] = stores[added].With(id)
			stake += holders[added].Stake
			storers++
		}
	}
	return stores
}
