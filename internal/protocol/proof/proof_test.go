package proof_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	shards shard.Count = 4
	home   shard.ID    = 2 // of the receiver
)

var receiver = chaintest.Address(chaintest.Account(shards, home, 0))

// paid returns a network whose last block has three payments to the receiver from each of two other shards.
func paid() (*chaintest.Network, *chaintest.Final) {
	n := chaintest.New(chaintest.Genesis(4, shards))
	var txs []*transfer.Tx
	for id := range home {
		for coins := range uint64(3) {
			txs = append(txs, n.Transfer(chaintest.Account(shards, id, 0), receiver, coin.Coins(coins+1), make([]byte, coins)))
		}
	}
	return n, n.Commit(txs...)
}

func proveAccounts(n *chaintest.Network, id shard.ID, addresses ...common.Address) *proof.Accounts {
	return &proof.Accounts{Tip: *proof.ProveTip(n.State, id), Witness: n.Trees[id].Witness(addresses), InFlight: n.InFlight(id)}
}

func proveTransaction(final *chaintest.Final, b *chaintest.ShardBlock, i int) *proof.Transaction {
	p := proof.Inclusion{Shard: b.Header.Shard, Raw: b.Transactions[i].Raw}
	var parsed []*transfer.Parsed
	for j, tx := range b.Transactions {
		if parsed = append(parsed, tx.Parsed); j <= i {
			p.GasSoFar += tx.Gas
		}
	}
	p.Path = merkle.Prove(txchain.Leaves(parsed), i)
	return &proof.Transaction{SubChain: proof.ProveSubChain(final.Block), Inclusion: p}
}

// provesNothingElse changes each byte of a proof in turn. A few changes leave a proof of the same
// facts, since a Merkle path does not fix its list's size; all others must be refused.
func provesNothingElse[P, F any](t *testing.T, p *P, verify func(*P) (F, error)) {
	t.Helper()
	const maxHarmless = 4
	truth, err := verify(p)
	if err != nil {
		t.Fatal(err)
	}
	encoded, harmless := codec.Encode(p), 0
	for i := range encoded {
		altered := bytes.Clone(encoded)
		altered[i] ^= 1
		forged, err := codec.Decode[P](altered)
		if err != nil {
			continue
		}
		if facts, err := verify(forged); err == nil {
			if harmless++; !reflect.DeepEqual(facts, truth) || harmless > maxHarmless {
				t.Fatalf("with byte %d changed, it proves %+v; the truth is %+v", i, facts, truth)
			}
		}
	}
}

func TestABalanceIsTheSameBeforeAndAfterItsRelaysAreApplied(t *testing.T) {
	n, _ := paid()
	absent := chaintest.Address(chaintest.Account(shards, home, chaintest.Funded))
	for _, inFlight := range []uint64{12, 0} {
		got, err := proveAccounts(n, home, receiver, absent).Verify(n.State.Head, shards, receiver, absent)
		want := []proof.Account{{Balance: coin.Coins(chaintest.Balance + 12), InFlight: coin.Coins(inFlight)}, {}}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
		n.Commit()
	}
}

func TestNoRelayInFlightCanBeLeftOutOrRepeated(t *testing.T) {
	n, _ := paid()
	for name, alter := range map[string]func(*proof.Accounts){
		"a bundle left out":      func(p *proof.Accounts) { p.InFlight = p.InFlight[1:] },
		"with its notice":        func(p *proof.Accounts) { p.InFlight, p.Tip.Tip.Inbox = p.InFlight[1:], p.Tip.Tip.Inbox[1:] },
		"one bundle for another": func(p *proof.Accounts) { p.InFlight = []*relaytx.Bundle{p.InFlight[0], p.InFlight[0]} },
		"a relay left out":       func(p *proof.Accounts) { p.InFlight[0].Relays = p.InFlight[0].Relays[:2] },
	} {
		p, err := codec.Decode[proof.Accounts](codec.Encode(proveAccounts(n, home, receiver)))
		if err != nil {
			t.Fatal(err)
		}
		alter(p)
		if _, err := p.Verify(n.State.Head, shards, receiver); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestAnotherShardsTreeDoesNotProveAnAccountEmpty(t *testing.T) {
	n, _ := paid()
	native := chaintest.Address(chaintest.Account(shards, 0, 0))
	p := proveAccounts(n, 0, native, receiver)
	for _, addresses := range [][]common.Address{{receiver}, {native, receiver}, {}} {
		if got, err := p.Verify(n.State.Head, shards, addresses...); err == nil {
			t.Errorf("%v: proved %v", addresses, got)
		}
	}
}

func TestAnAlteredAccountProofProvesNothingElse(t *testing.T) {
	n, _ := paid()
	provesNothingElse(t, proveAccounts(n, home, receiver), func(p *proof.Accounts) ([]proof.Account, error) {
		return p.Verify(n.State.Head, shards, receiver)
	})
}

func TestAReceiptCountsThroughTheWholeBeaconBlock(t *testing.T) {
	n, final := paid()
	var index, gas uint64
	for _, header := range final.Block.HashBlocks() {
		b := final.Shards[header.Shard]
		for i, tx := range b.Transactions {
			gas += tx.Gas
			r, err := proveTransaction(final, b, i).Verify(n.State.Head, txchain.Rules(&n.Chain.Params), tx.Hash)
			if err != nil || r.Index != index || r.CumulativeGas != gas || r.From != tx.From {
				t.Fatalf("transaction %d: got %+v, %v", index, r, err)
			}
			index++
		}
	}
	if index != 6 || gas != final.Block.Gas {
		t.Errorf("%d transactions and %d gas, in a block of %d gas", index, gas, final.Block.Gas)
	}
}

func TestAnAlteredTransactionProofProvesNothingElse(t *testing.T) {
	n, final := paid()
	b, rules := final.Shards[1], txchain.Rules(&n.Chain.Params)
	last := b.Transactions[2].Hash
	provesNothingElse(t, proveTransaction(final, b, 2), func(p *proof.Transaction) (*proof.Receipt, error) {
		return p.Verify(n.State.Head, rules, last)
	})

	moved := proveTransaction(final, b, 2) // the last of three has the path of the last of two
	moved.Inclusion.Path.Index, moved.Inclusion.Path.Size = 1, 2
	if _, err := moved.Verify(n.State.Head, rules, last); err == nil {
		t.Error("proved the transaction at another index")
	}
	if _, err := proveTransaction(final, b, 1).Verify(n.State.Head, rules, last); err == nil {
		t.Error("took the proof of another transaction")
	}
}

func TestARelayIsDeliveredOnceTheCursorHasPassedIt(t *testing.T) {
	n, final := paid()
	b := final.Shards[1]
	p := &proof.Relay{SubChain: proof.ProveSubChain(final.Block), Proof: *b.Outgoing[0].Prove(1)}
	provesNothingElse(t, p, func(p *proof.Relay) ([]any, error) {
		at, err := p.Verify(&final.Block.Header, b.Transactions[1].Hash)
		return []any{at, p.Proof.Route, p.Proof.Relay}, err
	})
	if _, err := p.Verify(&final.Block.Header, b.Transactions[0].Hash); err == nil {
		t.Error("took the relay of another transaction")
	}
	at, _ := p.Verify(&final.Block.Header, b.Transactions[1].Hash)
	for _, want := range []bool{false, true} {
		tip := proof.ProveTip(n.State, home)
		provesNothingElse(t, tip, func(p *proof.Tip) (hashchain.Tip, error) { return p.Tip, p.Verify(n.State.Head, home) })
		if tip.Delivered(at) != want {
			t.Errorf("at block %d, delivered is not %v", tip.Height, want)
		}
		n.Commit()
	}
}

func TestAProofHoldsOnlyAgainstItsOwnHeader(t *testing.T) {
	n, final := paid()
	stale, subChain := proveAccounts(n, home, receiver), proof.ProveSubChain(final.Block)
	n.Commit()
	stale.Tip.Height, subChain.Height = n.State.Head.Height, n.State.Head.Height
	if _, err := stale.Verify(n.State.Head, shards, receiver); err == nil {
		t.Error("took an older account")
	}
	if subChain.Verify(n.State.Head) == nil {
		t.Error("took an older sub-chain")
	}
}
