package query_test

import (
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func (n *network) wholeHistory(v *query.View, address common.Address, limit uint64) (entries []query.Entry) {
	for cursor := ""; ; {
		page := must(v.History(n.ctx, address, limit, cursor))
		if entries, cursor = append(entries, page.Entries...), page.Next; cursor == "" {
			return entries
		}
	}
}

func hashesOf(entries []query.Entry) (hashes []common.Hash) {
	for _, e := range entries {
		hashes = append(hashes, e.Hash)
	}
	return hashes
}

func TestHistoryHasEveryEntryOnceNewestFirstWhateverThePageSize(t *testing.T) {
	t.Parallel()
	n := start(t)
	refunded := n.refund(aliceKey)
	want := []common.Hash{refunded, refunded, n.send(aliceKey, alice, 1, nil)}
	neighbour := chaintest.Address(chaintest.Account(shards, 0, 1))
	var inFlight *query.View // in which the newest relays to alice are final and not yet applied
	for range 4 {
		// Each round's block of alice's shard applies relays that are older than its transactions.
		want = append(want, n.send(aliceKey, bob, 2, nil), n.send(aliceKey, neighbour, 3, nil), n.send(bobKey, alice, 4, nil), n.send(bobKey, alice, 5, nil))
		n.final(want[len(want)-3])
		n.final(want[len(want)-1])
		inFlight = n.view()
	}
	slices.SortFunc(want, common.Hash.Cmp)

	all := n.wholeHistory(inFlight, alice, query.MaxHistoryPage)
	if got := slices.SortedFunc(slices.Values(hashesOf(all)), common.Hash.Cmp); !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
	balance := coin.Coins(1000)
	for i, e := range slices.Backward(all) {
		if i > 0 && all[i-1].Block < e.Block {
			t.Errorf("entry %d is of block %d, after one of block %d", i, e.Block, all[i-1].Block)
		}
		if e.To == alice {
			balance = balance.Plus(e.Value)
		}
		if e.From == alice {
			balance, _ = balance.Sub(e.Value.Plus(*e.Fee))
		}
	}
	if got := must(inFlight.Accounts(n.ctx, inFlight.Height(), alice))[0].Balance; got != balance {
		t.Errorf("the history adds up to %v, and the balance is %v", balance, got)
	}
	if payout := all[len(all)-2]; payout.From != epoch.StakingAddress || payout.Source != shards-1 {
		t.Errorf("the second oldest entry is not the refund: %+v", payout)
	}

	n.until(func(v *query.View) bool { return len(v.State.Tips[0].Inbox) == 0 })
	for limit := range uint64(5) {
		// The first page is from before the relays are applied, and the rest from after.
		page := must(inFlight.History(n.ctx, alice, limit+1, ""))
		got := page.Entries
		for page.Next != "" {
			page = must(n.view().History(n.ctx, alice, limit+1, page.Next))
			got = append(got, page.Entries...)
		}
		if !slices.Equal(hashesOf(got), hashesOf(all)) {
			t.Errorf("in pages of %d: got %v, want %v", limit+1, hashesOf(got), hashesOf(all))
		}
	}
}
