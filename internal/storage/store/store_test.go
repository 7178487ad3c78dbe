package store

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/txchain"
)

var alice, bob = chaintest.Account(3, 0, 0), chaintest.Account(3, 1, 0)

// must stops a test that cannot go on.
func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func same(a, b any) bool { return bytes.Equal(codec.Encode(a), codec.Encode(b)) }

// history is five heights. Alice pays Bob and sends a bad operation in the first, which is refunded
// in the second; the third closes epoch 0; Bob pays Alice in the fourth.
func history() *chaintest.Network {
	n := chaintest.New(chaintest.Genesis(2, 3))
	n.Commit(n.Transfer(alice, chaintest.Address(bob), coin.Coins(1), nil), n.Transfer(alice, epoch.StakingAddress, coin.Coins(2), nil))
	n.Commit()
	n.CloseEpoch()
	n.Commit(n.Transfer(bob, chaintest.Address(alice), coin.Coins(3), nil))
	n.Commit()
	return n
}

func empty(n *chaintest.Network) *Store {
	return must(Open(memory.New().Disk().Chains, n.Chain, n.Genesis))
}

func keysOf(f *chaintest.Final) Keys { return Keys{f.Block.Epoch, f.Keys} }

func filled(n *chaintest.Network) *Store {
	s := empty(n)
	for _, f := range n.Finals {
		check(s.Append(f.Transition, f.Decision, []Keys{keysOf(f)}))
		for _, b := range f.Shards {
			head := &ShardHead{Height: b.Header.Height, Final: f.Block.Height, Cursor: b.Contents.Credit.Cursor, StateRoot: b.Contents.StateRoot}
			check(s.AppendTxBlock(b.Header, head, b.Result))
		}
	}
	return must(Open(s.db, n.Chain, n.Genesis))
}

func TestARestartFindsEveryBlockDecisionAndState(t *testing.T) {
	n := history()
	s := filled(n)
	for _, f := range n.Finals {
		if !same(must(s.BlockByHash(f.Block.Hash())), f.Block) || !same(must(s.Decided(&f.Block.Header)), f.Decided()) {
			t.Errorf("height %d differs", f.Block.Height)
		}
	}
	for from := range epoch.Number(2) {
		var last *hashchain.State
		if check(s.Replay(from, func(state *hashchain.State) { last = state })); !same(last, n.State) {
			t.Errorf("a replay from epoch %d ends elsewhere", from)
		}
	}
	must(must(s.Leap(0)).Verify(n.Chain, must(s.Snapshot(0)).Current))
	for id := range must(s.Shards()).All() {
		if must(s.Tree(id, must(s.ShardHead(id)), n.Genesis.Tree(id))).Root() != n.Trees[id].Root() {
			t.Errorf("the state of shard %d differs", id)
		}
	}
	near := n.State.HeadHash()
	near[31]++
	for i, err := range []error{second(s.Block(6)), second(s.Decision(0)), second(s.Decision(6)), second(s.Leap(1)), second(s.BlockByHash(near))} {
		if !errors.Is(err, disk.ErrNotFound) {
			t.Errorf("look-up %d of what is not there: %v", i, err)
		}
	}
}

func second[T any](_ T, err error) error { return err }

func TestTransactionsAreFoundByHashAndByAccount(t *testing.T) {
	n := history()
	s, operation := filled(n), n.Finals[0].Shards[0].Transactions[1]
	if place := must(s.Place(operation.Hash)); *place != (Place{0, 1, 1}) || !strings.Contains(must(s.Refusal(operation.Hash)), "needs the data") {
		t.Errorf("the operation is at %+v, or its refusal is lost", place)
	}
	var got []Activity
	check(s.History(chaintest.Address(alice), 2, func(a Activity) bool {
		got = append(got, a)
		return true
	}))
	if want := []Activity{{2, []uint64{0}}, {1, []uint64{0, 1}}}; !same(got, want) {
		t.Errorf("her history is %v, want %v", got, want)
	}
}

func TestEveryFinalBundleIsWorkedOutAgainFromItsBlock(t *testing.T) {
	n := history()
	s, bundles := filled(n), 0
	for _, f := range n.Finals {
		sent := slices.Clone(f.Block.Payouts)
		for _, b := range f.Shards {
			sent = append(sent, b.Outgoing...)
		}
		for _, b := range sent {
			at := b.FinalAt(f.Block.Height).Position()
			if bundles++; !f.State.Tips[b.Destination].Inbox.Proves(b.Destination, must(s.Bundle(b.Destination, at))) {
				t.Errorf("the bundle at %v does not prove", at)
			}
		}
	}
	if _, err := s.Bundle(1, relaytx.Position{Height: 1, Source: 200}); bundles != 4 || !errors.Is(err, disk.ErrNotFound) {
		t.Errorf("%d bundles; one from no shard: %v", bundles, err)
	}
}

func TestANodeThatLandsFillsInItsHistoryBehind(t *testing.T) {
	n := history()
	s, opening := empty(n), n.Finals[2]
	check(s.Land(opening.Transition, opening.Decision, keysOf(opening)))
	if must(s.Prepend(nil, Keys{}, nil)) != 3 || must(s.Tail()) != 3 {
		t.Fatal("the tail moved without a block")
	}
	if must(s.Prepend([]*hashchain.Block{n.Finals[1].Block, n.Finals[0].Block}, Keys{}, nil)) != 0 || must(s.Tail()) != 0 {
		t.Fatal("the tail did not reach genesis")
	}
	check(s.Replay(0, func(*hashchain.State) {}))

	b := n.Finals[0].Shards[0]
	head := &ShardHead{Height: 1, Final: 1, StateRoot: b.Contents.StateRoot}
	must(s.LandShard(0, head))
	check(s.Fill(0, head, slices.Collect(b.Tree.All())))
	must(s.Tree(0, head, n.Genesis.Tree(0)))
	landed := must(s.ShardTail(0))
	run := s.NewRun(b.Header.Shard)
	run.Add(b.Header, 1, b.Result)
	must(run.Prepend())
	if landed.Height != 1 || must(s.ShardTail(0)) != (ShardTail{}) || !same(&must(s.TxBlock(0, 1)).Block, b.Block()) {
		t.Error("the shard's history was not filled in")
	}
}

func TestTheLargestTxBlockFitsOneWrite(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(1, 2))
	r := &txchain.Result{Bundles: []*relaytx.Bundle{{}}}
	fresh := func() common.Address {
		address := common.Address{byte(len(r.Changes) >> 8), byte(len(r.Changes)), 1}
		richest := statetree.Account{Nonce: math.MaxUint64, Balance: coin.Coins(math.MaxUint64)}
		r.Changes = append(r.Changes, statetree.Entry{Address: address, Account: richest})
		return address
	}
	const largest txchain.Size = hashchain.MaxBlockTransactions
	for range largest.Relays() {
		r.Bundles[0].Relays = append(r.Bundles[0].Relays, relaytx.Relay{To: fresh()})
	}
	for range largest.Transactions() {
		from, raw := fresh(), make([]byte, txchain.MaxTransactionBytes/largest)
		r.Transactions = append(r.Transactions, &transfer.Tx{From: from, Parsed: &transfer.Parsed{Raw: raw, Hash: codec.Hash("tx", from), To: fresh()}})
	}
	s := empty(n)
	if s.db.Write(slices.Repeat([]disk.Entry{entry(key('x'), "")}, disk.MaxBatchEntries+1)) == nil {
		t.Fatal("the disk does not enforce its limits")
	}
	check(s.AppendTxBlock(&hashchain.HashBlock{Height: math.MaxUint64}, &ShardHead{}, r))
}

func TestTheKeyProofsOfTheLargestTableAreStoredWithOneBlock(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(1, 2))
	f := n.Commit()
	f.Block.Operations = []*relaytx.Bundle{{Relays: make([]relaytx.Relay, hashchain.MaxOperations)}}
	f.Refusals = []hashchain.Refusal{{Reason: strings.Repeat("x", 200)}}
	for _, members := range []int{maxKeysWithBlock, epoch.MaxValidators} {
		s, keys := empty(n), Keys{}
		for m := range cert.Member(members) {
			reveal := &cert.Reveal{Member: m}
			reveal.Proof.Path = make([]common.Hash, 20) // of the longest root
			keys.Reveals = append(keys.Reveals, reveal)
		}
		check(s.Append(f.Transition, f.Decision, []Keys{keys}))
		if got := len(must(s.Reveals(0, func(cert.Member) bool { return true }))); got != members {
			t.Errorf("%d of %d key proofs were stored", got, members)
		}
	}
}

func TestADatabaseOfAnotherGenesisOrANewerFormatIsRefused(t *testing.T) {
	n, other := chaintest.New(chaintest.Genesis(1, 2)), chaintest.New(chaintest.Genesis(1, 3))
	db := empty(n).db
	if _, err := Open(db, other.Chain, other.Genesis); !errors.Is(err, ErrOtherGenesis) {
		t.Errorf("another genesis: %v", err)
	}
	check(db.Write([]disk.Entry{entry(key(keyIdentity), identity{format + 1, n.Chain.Genesis})}))
	if _, err := Open(db, n.Chain, n.Genesis); err == nil || !strings.Contains(err.Error(), "install a newer") {
		t.Errorf("a newer format: %v", err)
	}
}

// without is a database that has lost a key.
type without struct {
	disk.Database
	lost []byte
}

func (w without) Get(key []byte) ([]byte, error) {
	if bytes.Equal(key, w.lost) {
		return nil, disk.ErrNotFound
	}
	return w.Database.Get(key)
}

func TestDamageIsReportedAsDamage(t *testing.T) {
	n := history()
	restart := func(db disk.Database) error {
		s, err := Open(db, n.Chain, n.Genesis)
		if err != nil {
			return err
		}
		return errors.Join(second(s.Tail()), s.Replay(1, func(*hashchain.State) {}), second(s.Tree(0, must(s.ShardHead(0)), n.Genesis.Tree(0))))
	}
	for _, k := range [][]byte{key(keyIdentity), key(keyHead), key(keyTail), key(keySnapshot, number(uint64(1))), key(keyBlock, number(uint64(4)))} {
		db := filled(n).db
		if err := restart(without{db, k}); !errors.Is(err, ErrDamaged) {
			t.Errorf("with key %q lost: %v", k, err)
		}
		check(db.Write([]disk.Entry{{Key: k, Value: []byte("junk")}}))
		if err := restart(db); !errors.Is(err, ErrDamaged) {
			t.Errorf("with key %q garbled: %v", k, err)
		}
	}
	for _, wrong := range []disk.Entry{
		entry(key(keyBlock, number(uint64(4))), n.Finals[4].Block),
		accountEntries(0, []statetree.Entry{{Address: chaintest.Address(alice)}})[0],
	} {
		db := filled(n).db
		check(db.Write([]disk.Entry{wrong}))
		if err := restart(db); !errors.Is(err, ErrDamaged) {
			t.Errorf("with a wrong value at %q: %v", wrong.Key, err)
		}
	}
}
