//go:build linux

package e2e

import (
	"log/slog"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func TestAHoleInThePastOfAnUpgradedNetworkHaltsNothing(t *testing.T) {
	beginLong(t)
	released := buildReleased(t)
	n := initNetworkOf(t, t.TempDir(), validators, func(*hashchain.Params) {}, released)
	for _, p := range n.nodes {
		p.start(released)
	}
	n.awaitNewBlock()
	first, l := n.nodes[0], startLoad(n)
	l.awaitReceipts()
	first.passEpochs(2) // by when no signer has the first block
	holed := n.genesis.Params.Shards.Of(l.n.genesis.Accounts[0].Address)
	for _, p := range n.nodes {
		p.stop(syscall.SIGTERM)
	}
	for _, p := range n.nodes {
		p.loseFirstBlock(holed)
		p.approve("--protocol", 2)
	}
	n.start()
	first.awaitStatus("protocol 2", func(s status) bool { return s.Protocol == 2 })
	first.awaitShelves("all the past that there is to be sealed", func(id int, s shelf) bool {
		return s.Past == 0 && shard.ID(id) != holed || s.Past == 1 && shard.ID(id) == holed
	})
	l.awaitEverySender()

	// One that means to execute every block finds that it cannot, and fetches the state.
	joiner := n.join(first)
	joiner.start("--sync", "blocks", "--follow", "all")
	l.finish()
	n.awaitSealed()
	joiner.awaitStatus("all but the hole", func(s status) bool {
		return len(s.Progress) > 0 && !s.Syncing && s.Progress[holed].Tail == 1 && s.Progress[holed].Height == s.Progress[holed].Tip
	})
	for account, want := range l.balances {
		if got := joiner.balance(account); got.Cmp(want) != 0 {
			t.Errorf("%v has %v wei, and should have %v", account, got, want)
		}
	}
	if receipts, err := joiner.receipts(l.payments[:1]); err == nil && receipts[0] == nil {
		t.Error("the receipt of a transfer in the hole is null, and not an error")
	}
}

// loseFirstBlock deletes a shard's first block from a stopped node that has it, as prune_epochs would.
func (p *process) loseFirstBlock(id shard.ID) {
	t := p.t
	g, err := p.home.Genesis()
	must(t, err)
	storage, err := p.home.Open(t.Context(), slog.New(slog.DiscardHandler))
	must(t, err)
	defer func() { must(t, storage.Close()) }()
	s, err := store.Open(storage.Chains, hashchain.NewChain(g, sig.Real), g)
	must(t, err)
	block, err := s.TxBlock(id, 1)
	if err != nil {
		return
	}
	final, err := s.Block(block.Final)
	must(t, err)
	header := final.HashBlock(id)
	txs, err := block.Recover(s.TransferRules(header), header)
	must(t, err)
	must(t, s.PruneTxBlock(header, &txchain.Result{Bundles: block.Bundles, Transactions: txs}, store.ShardTail{Height: 1, Final: block.Final}))
}
