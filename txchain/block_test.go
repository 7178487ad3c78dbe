package txchain_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/txchain"
)

// finalBlock returns a block of shard 0 with a bundle and two signed transfers, whose inbox has moved on.
func finalBlock() (transfer.Rules, *chaintest.ShardBlock) {
	n := chaintest.New(chaintest.Genesis(1, shards))
	n.Commit(n.Transfer(chaintest.Account(shards, 1, 0), locals[0], coin.Coins(1), nil))
	final := n.Commit(
		n.Transfer(chaintest.Account(shards, 0, 0), abroad(1), coin.Coins(1), nil),
		n.Transfer(chaintest.Account(shards, 0, 1), abroad(2), coin.Coins(1), []byte("a memo")))
	return txchain.Rules(&n.Chain.Params), final.Shards[0]
}

func TestAHashBlockAloneTellsItsTxBlockFromAnyOther(t *testing.T) {
	rules, genuine := finalBlock()
	if txs, err := genuine.Block().Recover(rules, genuine.Header); err != nil || txs[0].From != locals[0] || txs[1].From != locals[1] {
		t.Fatalf("recovering the genuine block: %v", err)
	}
	for name, alter := range map[string]func(*txchain.Block){
		"a transfer dropped": func(b *txchain.Block) { b.Transactions = b.Transactions[:1] },
		"transfers swapped":  func(b *txchain.Block) { slices.Reverse(b.Transactions) },
		"a transfer garbled": func(b *txchain.Block) { b.Transactions[0] = []byte{2} },
		"too many transfers": func(b *txchain.Block) { b.Transactions = slices.Repeat(b.Transactions, hashchain.MaxBlockTransactions) },
		"no bundle":          func(b *txchain.Block) { b.Bundles = nil },
		"a bundle twice":     func(b *txchain.Block) { b.Bundles = append(b.Bundles, b.Bundles[0]) },
		"a relay raised":     func(b *txchain.Block) { b.Bundles[0].Relays[0].Amount = coin.Coins(2) },
	} {
		b, err := codec.Decode[txchain.Block](codec.Encode(genuine.Block()))
		if err != nil {
			t.Fatal(err)
		}
		alter(b)
		if _, err := b.Parse(rules, genuine.Header); !errors.Is(err, txchain.ErrOtherBlock) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSendersAreRightWhateverTheHintsAndKnownOnesAreNotCheckedAgain(t *testing.T) {
	rules, b := finalBlock()
	parsed, err := b.Block().Parse(rules, b.Header)
	if err != nil {
		t.Fatal(err)
	}
	first, second := b.Transactions[0], b.Transactions[1]
	known := func(hash common.Hash) *transfer.Tx { return map[common.Hash]*transfer.Tx{first.Hash: first}[hash] }
	for _, hints := range [][]transfer.Hint{nil, {first.Hint}, {second.Hint, first.Hint}, {first.Hint, second.Hint, {1}}} {
		if txs, err := txchain.Senders(parsed, hints, known); err != nil || txs[0] != first || txs[1].From != second.From {
			t.Errorf("with %d hints: %v", len(hints), err)
		}
	}
}

func TestAMemoStaysOutOfItsRelay(t *testing.T) {
	if _, b := finalBlock(); len(b.Outgoing[1].Relays[0].Data) != 0 {
		t.Error("the relay carries the memo")
	}
}
