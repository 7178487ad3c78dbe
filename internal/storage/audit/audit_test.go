package audit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// database is one in which a test can change or lose anything.
type database map[string][]byte

func (db database) Get(key []byte) ([]byte, error) {
	if value, ok := db[string(key)]; ok {
		return value, nil
	}
	return nil, disk.ErrNotFound
}

func (db database) Scan(prefix, from []byte, visit func(key, value []byte) bool) error {
	for _, key := range slices.Sorted(maps.Keys(db)) {
		if strings.HasPrefix(key, string(prefix)) && key >= string(from) && !visit([]byte(key), db[key]) {
			break
		}
	}
	return nil
}

func (db database) Write(batch []disk.Entry) error {
	for _, e := range batch {
		db[string(e.Key)] = e.Value
	}
	return nil
}

// history has two epochs and the start of a third, with transfers within and between shards in each.
var history = sync.OnceValue(func() *chaintest.Network {
	n := chaintest.New(chaintest.Genesis(1, 3))
	a, b := chaintest.Account(3, 0, 0), chaintest.Account(3, 1, 0)
	for e := range 3 {
		if e > 0 {
			n.CloseEpoch()
		}
		n.Commit(
			n.Transfer(a, chaintest.Address(chaintest.Account(3, 0, 5)), coin.Coins(1), nil),
			n.Transfer(a, chaintest.Address(a), coin.Coins(1), nil),
			n.Transfer(b, chaintest.Address(a), coin.Coins(2), nil))
	}
	return n
})

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func keysOf(f *chaintest.Final) store.Keys { return store.Keys{Epoch: f.Block.Epoch, Reveals: f.Keys} }

func headOf(f *chaintest.Final, b *chaintest.ShardBlock) *store.ShardHead {
	return &store.ShardHead{Height: b.Header.Height, Final: f.Block.Height, Cursor: b.Header.Credit.Cursor, StateRoot: b.Header.StateRoot}
}

// stored is the database of a node that stores shard 0, and has followed every block.
func stored(t *testing.T) database { return storedOf(t, history()) }

func storedOf(t *testing.T, n *chaintest.Network) database {
	db := database{}
	s, err := store.Open(db, n.Chain, n.Genesis)
	must(t, err)
	for _, f := range n.Finals {
		must(t, s.Append(f.Transition, f.Decision, []store.Keys{keysOf(f)}))
		if len(f.Shards) > 0 && f.Shards[0].Header.Shard == 0 {
			must(t, s.AppendTxBlock(f.Shards[0].Header, headOf(f, f.Shards[0]), f.Shards[0].Result))
		}
	}
	return db
}

func audit(ctx context.Context, db database) (*Report, error) {
	s, err := store.Open(db, history().Chain, history().Genesis)
	if err != nil {
		return nil, err
	}
	return Run(ctx, s, history().Genesis, func(int, int) {})
}

func TestASoundStoreIsCoveredFromGenesis(t *testing.T) {
	n := history()
	blocks := n.State.Tips[0].Height
	want := &Report{Height: n.State.Head.Height, Shards: []ShardReport{{Height: blocks, Blocks: uint64(blocks), Transactions: 6, Executed: true, Accounts: true}}}
	if got, err := audit(t.Context(), stored(t)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestTheLossOfAnyEntryOrABitOfItIsFound(t *testing.T) {
	sound := stored(t)
	for key, value := range sound {
		flipped := bytes.Clone(value)
		flipped[len(value)*2/3] ^= 1
		for harm, do := range map[string]func(database){
			"lost":    func(db database) { delete(db, key) },
			"changed": func(db database) { db[key] = flipped },
		} {
			t.Run(fmt.Sprintf("%c%x %s", key[0], key[1:], harm), func(t *testing.T) {
				db := maps.Clone(sound)
				do(db)
				_, err := audit(t.Context(), db)
				if !errors.Is(err, store.ErrDamaged) && !errors.Is(err, store.ErrOtherGenesis) || strings.Contains(err.Error(), "\n") {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}

func TestANodeThatLeaptIsCoveredAsFarAsItHasFilledIn(t *testing.T) {
	n, db := history(), database{}
	s, err := store.Open(db, n.Chain, n.Genesis)
	must(t, err)
	below, landing, last := n.Finals[len(n.Finals)-3], n.Finals[len(n.Finals)-2], n.Finals[len(n.Finals)-1]
	tip, block := landing.State.Tips[0], last.Shards[0]
	must(t, s.Land(landing.Transition, landing.Decision, keysOf(landing)))
	must(t, s.Append(last.Transition, last.Decision, []store.Keys{keysOf(last)}))
	_, err = s.LandShard(0, &store.ShardHead{Height: tip.Height, Final: landing.Block.Height, Cursor: tip.Cursor, StateRoot: tip.StateRoot})
	must(t, err)
	head := headOf(last, block)
	head.Unfilled = new(n.Genesis.Hash())
	must(t, s.AppendTxBlock(block.Header, head, block.Result))
	want := &Report{From: landing.Block.Height, Height: last.Block.Height, Shards: []ShardReport{{Height: head.Height, Blocks: 1, Transactions: 2}}}
	check := func() {
		t.Helper()
		if got, err := audit(t.Context(), db); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
	check()

	head.Unfilled, want.Shards[0].Accounts = nil, true
	must(t, s.Fill(0, head, slices.Collect(n.Trees[0].All())))
	want.From, err = s.Prepend([]*hashchain.Block{below.Block}, keysOf(below), nil)
	must(t, err)
	check()

	forged := *below.Block
	forged.Time++
	_, err = s.Prepend([]*hashchain.Block{&forged}, keysOf(below), nil)
	must(t, err)
	if _, err := audit(t.Context(), db); !errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), fmt.Sprint("beacon block ", forged.Height)) {
		t.Errorf("a forged block at the tail gives %v", err)
	}
}

func TestAnAuditCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := audit(ctx, stored(t)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestEachEpochIsAuditedByItsOwnRules(t *testing.T) {
	n, a := chaintest.New(chaintest.Genesis(2, 3)), chaintest.Account(3, 0, 0)
	first := n.Chain
	for _, change := range []func(*hashchain.Params){
		func(p *hashchain.Params) { p.BaseFee, p.AllVoteLimit = 5*p.BaseFee, 1 },
		func(p *hashchain.Params) { p.BaseFee, p.AllVoteLimit = 7, 4000 },
	} {
		n.Commit(n.Transfer(a, chaintest.Address(a), coin.Coins(1), nil))
		n.Upgrade(n.Plan(2, change))
	}
	n.Commit(n.Transfer(a, chaintest.Address(a), coin.Coins(1), nil))
	s, err := store.Open(storedOf(t, n), first, n.Genesis)
	must(t, err)
	report, err := Run(t.Context(), s, n.Genesis, func(int, int) {})
	must(t, err)
	if got := report.Shards[0]; report.Height != n.State.Head.Height || got.Transactions != 3 || !got.Executed {
		t.Errorf("got %+v", report)
	}
}
