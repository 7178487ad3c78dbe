package shards

import (
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/shard"
)

func TestASourcesStorersBetweenThemPushEachBundleOnceToEveryoneWhoNeedsIt(t *testing.T) {
	const n = shard.Count(4)
	table := make(epoch.Table, 11)
	for i, id := range []shard.ID{0, 1, 2, 2, 1, 0, 2, 2, 2, 0, 2} {
		table[i].Peer, table[i].Stores = link.Peer{byte(i)}, shard.Set{}.With(id)
	}
	for source := range shard.ID(n.Creation()) {
		for destination := range shard.ID(n) {
			got := map[link.Peer]int{}
			for _, m := range table {
				if serves := counterparts(table.Storers(source), m.Peer); serves != nil {
					for _, to := range receivers(table, n, destination, serves) {
						got[to]++
					}
				}
			}
			for i, m := range table {
				if needs := m.Stores.Has(destination) || destination == n.Combining(); got[m.Peer] > 1 || needs != (got[m.Peer] == 1) {
					t.Errorf("from shard %d to %d, member %d gets %d copies", source, destination, i, got[m.Peer])
				}
			}
		}
	}
}
