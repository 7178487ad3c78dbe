package txchain_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const shards shard.Count = 4

// locals are accounts of shard 0. The first four have 100 coins.
var locals = func() (addresses []common.Address) {
	for i := range 8 {
		addresses = append(addresses, chaintest.Address(chaintest.Account(shards, 0, i)))
	}
	return addresses
}()

func abroad(id shard.ID) common.Address { return chaintest.Address(chaintest.Account(shards, id, 0)) }

func newParent() txchain.Parent {
	var entries []statetree.Entry
	for _, address := range locals[:4] {
		entries = append(entries, statetree.Entry{Address: address, Account: statetree.Account{Balance: coin.Coins(100)}})
	}
	tree, _ := statetree.Tree{}.Update(entries)
	return txchain.Parent{Shards: shards, Height: 6, Tree: tree}
}

// pay returns a transfer whose sender counts as proved. Execution looks at no signature.
func pay(from common.Address, nonce uint64, to common.Address, coins uint64) *transfer.Tx {
	raw, value, fee := codec.Encode([]any{from, nonce, to, coins}), coin.Coins(coins), coin.Wei(21_000)
	return &transfer.Tx{From: from, Parsed: &transfer.Parsed{
		Raw: raw, Hash: codec.Hash("test", raw), To: to, Nonce: nonce, Value: value, Gas: 21_000, Fee: fee, MaxCost: value.Plus(fee).Plus(fee),
	}}
}

// incoming returns a final bundle from shard 1 with ten coins for each receiver.
func incoming(destination shard.ID, receivers ...common.Address) []*relaytx.Bundle {
	outbox := relaytx.Outbox{}
	for _, to := range receivers {
		outbox[destination] = append(outbox[destination], relaytx.Relay{To: to, Amount: coin.Coins(10)})
	}
	return []*relaytx.Bundle{outbox.Seal(1, 1).Bundles[0].FinalAt(2)}
}

func headerOf(r *txchain.Result) *hashchain.HashBlock {
	return &hashchain.HashBlock{Height: 7, Contents: r.Contents}
}

// anyBlock builds a block from random candidates, some of which cannot run.
func anyBlock(t *rapid.T, parent txchain.Parent, receivers []common.Address) *txchain.Result {
	local := rapid.SampledFrom(locals)
	candidates := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) *transfer.Tx {
		return pay(local.Draw(t, "from"), rapid.Uint64Range(0, 2).Draw(t, "nonce"), rapid.SampledFrom(receivers).Draw(t, "to"), rapid.Uint64Range(0, 70).Draw(t, "coins"))
	}), 0, 40).Draw(t, "candidates")
	built, err := txchain.Build(parent, incoming(0, rapid.SliceOfN(local, 1, 3).Draw(t, "credited")...), candidates)
	if err != nil {
		t.Fatal(err)
	}
	return built
}

func everyone() []common.Address {
	return append([]common.Address{abroad(1), abroad(2), epoch.StakingAddress}, locals...)
}

func TestAWitnessAloneGivesWhatTheWholeTreeGivesAndNoCoinIsLost(t *testing.T) {
	receivers := everyone()
	rapid.Check(t, func(t *rapid.T) {
		whole := newParent()
		built, partial := anyBlock(t, whole, receivers), whole
		var err error
		if partial.Tree, err = statetree.FromWitness(whole.Tree.Root(), built.Witness(whole.Tree)); err != nil {
			t.Fatal(err)
		}
		for _, parent := range []txchain.Parent{whole, partial} {
			r, err := txchain.Execute(parent, headerOf(built), built.Bundles, built.Transactions)
			if err != nil || r.Tree.Root() != built.Tree.Root() {
				t.Fatalf("executing the block that was built: %v", err)
			}
		}
		after, again := built.Contents.Fees, txchain.Outgoing(shards, headerOf(built), built.Transactions)
		for account := range built.Tree.All() {
			after = after.Plus(account.Balance)
		}
		for _, b := range again {
			if notice, _ := b.Notice(); notice.Root != built.Contents.RelayRoot || !built.Contents.Destinations.Has(b.Destination) {
				t.Fatalf("the bundle for shard %d does not prove", b.Destination)
			}
			for _, r := range b.Relays {
				after = after.Plus(r.Amount)
			}
		}
		if before := coin.Coins(400 + 10*uint64(relaytx.Count(built.Bundles))); after != before {
			t.Fatalf("%v wei became %v", before, after)
		}
	})
}

func TestFollowKeepsRightTheAccountsThatAPartlyFetchedStateHas(t *testing.T) {
	receivers := everyone()
	rapid.Check(t, func(t *rapid.T) {
		parent := newParent()
		built, frontier := anyBlock(t, parent, receivers), statetree.KeyOf(rapid.SampledFrom(locals).Draw(t, "frontier"))
		has := func(a common.Address) bool { return statetree.KeyOf(a).Cmp(frontier) < 0 }
		fetched := func(tree statetree.Tree) []statetree.Entry {
			return slices.DeleteFunc(slices.Collect(tree.All()), func(e statetree.Entry) bool { return !has(e.Address) })
		}
		parent.Tree, _ = statetree.Tree{}.Update(fetched(parent.Tree))
		followed, err := txchain.Follow(parent, has, built.Bundles, built.Transactions)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := slices.Collect(followed.Tree.All()), fetched(built.Tree); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestAWitnessThatLeavesOutAnAccountMakesTheBlockInvalid(t *testing.T) {
	whole := newParent()
	built, err := txchain.Build(whole, incoming(0, locals[2]), []*transfer.Tx{pay(locals[0], 0, locals[1], 1)})
	if err != nil {
		t.Fatal(err)
	}
	for omitted := range 3 {
		partial := whole
		witness := whole.Tree.Witness(slices.Delete(slices.Clone(locals[:3]), omitted, omitted+1))
		if partial.Tree, err = statetree.FromWitness(whole.Tree.Root(), witness); err != nil {
			t.Fatal(err)
		}
		if _, err := txchain.Execute(partial, headerOf(built), built.Bundles, built.Transactions); !errors.Is(err, statetree.ErrUnproved) {
			t.Errorf("without account %d: %v", omitted, err)
		}
	}
}

func TestARelayCanBeSpentInTheBlockThatCreditsIt(t *testing.T) {
	built, err := txchain.Build(newParent(), incoming(0, locals[7]), []*transfer.Tx{pay(locals[7], 0, abroad(1), 9)})
	if err != nil || len(built.Transactions) != 1 {
		t.Fatalf("the transfer did not run: %v", err)
	}
}

func TestEachKindOfInvalidBlockIsRefusedAndNeverBuilt(t *testing.T) {
	a, b := locals[0], locals[1]
	run := func(count int, to common.Address, edit func(*transfer.Tx)) (txs []*transfer.Tx) {
		for nonce := range uint64(count) {
			txs = append(txs, pay(a, nonce, to, 0))
			edit(txs[nonce])
		}
		return txs
	}
	plain := func(*transfer.Tx) {}
	for name, c := range map[string]struct {
		bundles []*relaytx.Bundle
		txs     []*transfer.Tx
		reason  string
	}{
		"an empty block":      {nil, nil, "empty"},
		"a nonce gap":         {nil, []*transfer.Tx{pay(a, 1, b, 1)}, "nonce"},
		"a replay":            {nil, []*transfer.Tx{pay(a, 0, b, 1), pay(a, 0, b, 1)}, "nonce"},
		"no coins for gas":    {nil, []*transfer.Tx{pay(a, 0, b, 100)}, "cannot pay"},
		"a double spend":      {nil, []*transfer.Tx{pay(a, 0, b, 60), pay(a, 1, abroad(1), 60)}, "cannot pay"},
		"an uncovered cap":    {nil, run(1, b, func(tx *transfer.Tx) { tx.MaxCost = coin.Coins(101) }), "cannot pay"},
		"a foreign sender":    {nil, []*transfer.Tx{pay(abroad(1), 0, b, 0)}, "another shard"},
		"too many transfers":  {nil, run(txchain.MaxTransactions+1, b, plain), "no room"},
		"too many bytes":      {nil, run(129, b, func(tx *transfer.Tx) { tx.Raw = make([]byte, transfer.MaxBytes) }), "no room"},
		"too many operations": {nil, run(txchain.MaxOperations+1, epoch.StakingAddress, plain), "no room"},
		"a large operation":   {nil, run(1, epoch.StakingAddress, func(tx *transfer.Tx) { tx.Data = make([]byte, 513) }), "at most 512"},
		"too many relays":     {incoming(0, slices.Repeat(locals[:1], txchain.MaxRelays+1)...), nil, "more than"},
		"another's bundle":    {incoming(2, a), nil, "not for shard 0"},
	} {
		if _, err := txchain.Execute(newParent(), &hashchain.HashBlock{}, c.bundles, c.txs); err == nil || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("%s: got %v, want an error that says %q", name, err, c.reason)
		}
		if built, err := txchain.Build(newParent(), c.bundles, c.txs); err == nil && len(built.Transactions) != len(c.txs)-1 {
			t.Errorf("%s: %d of %d transactions were built in", name, len(built.Transactions), len(c.txs))
		}
	}
}

func TestAChainsRulesSetTheSizeOfItsBlocks(t *testing.T) {
	var txs []*transfer.Tx
	for nonce := range uint64(hashchain.MaxBlockTransactions + 1) {
		tx := pay(locals[0], nonce, locals[1], 0)
		tx.Fee, tx.MaxCost = coin.Amount{}, coin.Amount{}
		txs = append(txs, tx)
	}
	largestBundle := incoming(0, slices.Repeat(locals[:1], hashchain.MaxBlockTransactions)...)
	for _, size := range []txchain.Size{2, txchain.MaxTransactions, hashchain.MaxBlockTransactions} {
		parent := newParent()
		parent.Size = size
		built, err := txchain.Build(parent, largestBundle, txs)
		if err != nil || len(built.Transactions) != int(size) || len(built.Bundles) != 1 {
			t.Fatalf("a block of size %d is not full, or lacks the bundle: %v", size, err)
		}
		if _, err := txchain.Execute(parent, headerOf(built), built.Bundles, built.Transactions); err != nil {
			t.Errorf("size %d: %v", size, err)
		}
		parent.Size--
		if _, err := txchain.Execute(parent, headerOf(built), built.Bundles, built.Transactions); err == nil {
			t.Errorf("a block of %d transactions passed a limit of %d", size, parent.Size)
		}
	}
}

func TestAHashBlockThatMisstatesAnyResultIsRefused(t *testing.T) {
	built, err := txchain.Build(newParent(), incoming(0, locals[2]), []*transfer.Tx{pay(locals[0], 0, abroad(1), 1)})
	if err != nil {
		t.Fatal(err)
	}
	for name, alter := range map[string]func(*hashchain.HashBlock){
		"tx root":      func(h *hashchain.HashBlock) { h.TxRoot[0]++ },
		"tx count":     func(h *hashchain.HashBlock) { h.TxCount++ },
		"gas":          func(h *hashchain.HashBlock) { h.Gas++ },
		"fees":         func(h *hashchain.HashBlock) { h.Fees = coin.Coins(1) },
		"relay root":   func(h *hashchain.HashBlock) { h.RelayRoot[0]++ },
		"destinations": func(h *hashchain.HashBlock) { h.Destinations = nil },
		"cursor":       func(h *hashchain.HashBlock) { h.Credit.Cursor.Height++ },
		"notices":      func(h *hashchain.HashBlock) { h.Credit.Notices[0]++ },
		"state root":   func(h *hashchain.HashBlock) { h.StateRoot[0]++ },
	} {
		header := headerOf(built)
		alter(header)
		if _, err := txchain.Execute(newParent(), header, built.Bundles, built.Transactions); err == nil {
			t.Errorf("a false %s was accepted", name)
		}
	}
}
