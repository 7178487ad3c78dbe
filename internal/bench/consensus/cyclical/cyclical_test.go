package cyclical_test

import (
	"testing"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/cyclical"
)

func TestMinersWinSlotsInProportionToTheirStakes(t *testing.T) {
	const each = 1000 // slots, for a unit of stake
	table := arena.NewTable(1, []uint64{1, 0, 3, 6}, nil)
	won := make([]uint64, table.Size())
	for slot := range each * int(table.Total) {
		won[cyclical.Miner(table, slot)]++
	}
	for id, stake := range table.Stakes {
		if won[id] < stake*each*9/10 || won[id] > stake*each*11/10 {
			t.Errorf("stakes of %v won %v", table.Stakes, won)
		}
	}
}
