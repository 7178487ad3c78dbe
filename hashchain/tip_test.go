package hashchain_test

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

func TestEachInboxGetsTheNoticesOfItsOwnSourcesInOrder(t *testing.T) {
	const shards = 5
	n := chaintest.New(chaintest.Genesis(4, shards))
	pay := func(from, to shard.ID) *transfer.Tx {
		return n.Transfer(chaintest.Account(shards, from, 0), chaintest.Address(chaintest.Account(shards, to, 0)), coin.Wei(1), nil)
	}
	n.Commit(pay(3, 0), pay(1, 0), pay(2, 0), pay(2, 1), pay(0, 0))
	for id, want := range [][]shard.ID{{1, 2, 3}, {2}, nil, nil} {
		var got []shard.ID
		for _, notice := range n.State.Tips[id].Inbox {
			got = append(got, notice.Source)
		}
		if !slices.Equal(got, want) {
			t.Errorf("shard %d awaits %v, not %v", id, got, want)
		}
	}
}
