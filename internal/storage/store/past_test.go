package store

import (
	"crypto/ecdsa"
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// lived is a chain of random transfers, with shard 0 as it was after each beacon block.
type lived struct {
	*chaintest.Network
	addresses []common.Address // of shard 0
	moments   []*Present
}

func live() *lived {
	l := &lived{Network: chaintest.New(chaintest.Genesis(2, 3))}
	l.addresses = []common.Address{chaintest.Address(alice)}
	for i := 0; len(l.addresses) < 5; i++ {
		if address := (common.Address{1, byte(i)}); l.Chain.Shards.Of(address) == 0 {
			l.addresses = append(l.addresses, address)
		}
	}
	receivers := append(slices.Clone(l.addresses[:4]), chaintest.Address(bob), epoch.StakingAddress) // which refunds
	random := rand.New(rand.NewPCG(1, 2))
	for l.note(); len(l.Finals) < 40; l.note() {
		var blocks []*chaintest.ShardBlock
		for id, key := range []*ecdsa.PrivateKey{alice, bob} {
			var txs []*transfer.Tx
			for range random.IntN(3) * random.IntN(3) { // a shard that rests lets its inbox grow
				txs = append(txs, l.Transfer(key, receivers[random.IntN(len(receivers))], coin.Wei(random.Uint64N(4)), nil))
			}
			if len(txs) > 0 {
				blocks = append(blocks, l.Propose(shard.ID(id), txs...))
			}
		}
		l.Finalise(l.Body(blocks...), blocks...)
	}
	return l
}

func (l *lived) note() {
	l.moments = append(l.moments, &Present{0, l.State.Tips[0].Height, l.Trees[0], l.InFlight(0)})
}

func (l *lived) now() *Present { return l.moments[len(l.moments)-1] }

// check wants the truth for every height from one on, and a refusal for those before.
func (l *lived) check(t *testing.T, s *Store, from epoch.Height) {
	t.Helper()
	for at, then := range l.moments {
		accounts, inFlight, err := s.AccountsAt(l.now(), epoch.Height(at), l.addresses)
		if epoch.Height(at) < from {
			if !errors.Is(err, ErrBeforeTail) {
				t.Fatalf("block %d, before %d: %v, %v", at, from, accounts, err)
			}
			continue
		}
		if err != nil || !same(inFlight, then.InFlight) {
			t.Fatalf("block %d: %d bundles in flight, not %d: %v", at, len(inFlight), len(then.InFlight), err)
		}
		for i, address := range l.addresses {
			if want := must(then.Tree.Get(address)); accounts[i] != want {
				t.Fatalf("block %d: account %d is %v, not %v", at, i, accounts[i], want)
			}
		}
	}
}

// forget leaves the undos of shard 0 from one height to another as a release that writes none would.
func (l *lived) forget(s *Store, first, last shard.Height) {
	batch := []disk.Entry{{Key: shardKey(keyUndoSpan, 0), Delete: true}}
	if first > 1 {
		batch[0] = entry(shardKey(keyUndoSpan, 0), &undoSpan{Head: first - 1})
	}
	for h := first; h <= last; h++ {
		batch = append(batch, disk.Entry{Key: undoKey(0, h), Delete: true})
	}
	check(s.db.Write(batch))
}

func (l *lived) rewind(s *Store, tail ShardTail) {
	r := s.Rewind(0, l.now().Height, l.now().Tree)
	for step := must(r.Step(tail)); step != nil; step = must(r.Step(tail)) {
		check(s.SaveRewound(step))
	}
}

func (l *lived) prune(s *Store, blocks shard.Height) (tail ShardTail) {
	for _, f := range l.Finals {
		if len(f.Shards) > 0 && f.Shards[0].Header.Shard == 0 && f.Shards[0].Header.Height <= blocks {
			tail = ShardTail{f.Shards[0].Header.Height, f.Block.Height}
			check(s.PruneTxBlock(f.Shards[0].Header, f.Shards[0].Result, tail))
		}
	}
	return tail
}

func TestAccountsAreKnownAfterEveryPastBlock(t *testing.T) {
	l := live()
	head := l.now().Height
	if !slices.ContainsFunc(l.moments, func(m *Present) bool { return len(m.InFlight) > 1 }) {
		t.Fatal("no inbox ever grew")
	}
	t.Run("of a chain that was executed here", func(t *testing.T) { l.check(t, filled(l.Network), 0) })

	for name, first := range map[string]shard.Height{"of a chain that was stored with no undos": 1, "of one whose last blocks were": head / 2} {
		t.Run(name, func(t *testing.T) {
			s := filled(l.Network)
			l.forget(s, first, head)
			l.check(t, s, must(s.ShardHead(0)).Final)
			l.rewind(s, ShardTail{})
			l.check(t, s, 0)
		})
	}

	t.Run("by a rewind that was stopped halfway", func(t *testing.T) {
		s := filled(l.Network)
		l.forget(s, 1, head)
		halfway := ShardTail{head / 2, must(s.TxBlock(0, head/2)).Final}
		l.rewind(s, halfway)
		l.check(t, s, halfway.Final)
		l.rewind(s, ShardTail{})
		l.check(t, s, 0)
	})

	t.Run("as far back as pruning has left", func(t *testing.T) {
		s := filled(l.Network)
		l.check(t, s, l.prune(s, head/2).Final)
		l.check(t, s, l.prune(s, head).Final)
	})

	t.Run("and a step that pruning has overtaken is not saved", func(t *testing.T) {
		s := filled(l.Network)
		l.forget(s, 1, head)
		step := must(s.Rewind(0, head, l.now().Tree).Step(ShardTail{}))
		tail := l.prune(s, head/2)
		check(s.SaveRewound(step))
		l.check(t, s, must(s.ShardHead(0)).Final)
		l.rewind(s, tail)
		l.check(t, s, tail.Final)
	})

	t.Run("unless an undo is lost, which is damage", func(t *testing.T) {
		s := filled(l.Network)
		s.db = without{s.db, undoKey(0, 1)}
		if _, _, err := s.AccountsAt(l.now(), 0, l.addresses); !errors.Is(err, ErrDamaged) {
			t.Error(err)
		}
	})
}

func TestAnUndoThatIsLostOrWrongIsFound(t *testing.T) {
	n := history()
	b := n.Finals[0].Shards[0]
	wrong := must(empty(n).undoOf(b.Header, 1, b.Result))
	wrong.Before[len(wrong.Before)-1]++
	for _, harm := range []disk.Entry{{Key: undoKey(0, 1), Delete: true}, {Key: shardKey(keyUndoSpan, 0), Delete: true}, entry(undoKey(0, 1), wrong)} {
		s := filled(n)
		check(s.CheckUndo(b.Header, 1, b.Result))
		check(s.db.Write([]disk.Entry{harm}))
		if err := s.CheckUndo(b.Header, 1, b.Result); !errors.Is(err, ErrDamaged) {
			t.Errorf("with key %q harmed: %v", harm.Key, err)
		}
	}
}

// counting is a database that counts the entries read from it.
type counting struct {
	disk.Database
	reads int
}

func (c *counting) Get(key []byte) ([]byte, error) {
	c.reads++
	return c.Database.Get(key)
}

func (c *counting) Scan(prefix, from []byte, visit func(key, value []byte) bool) error {
	return c.Database.Scan(prefix, from, func(key, value []byte) bool {
		c.reads++
		return visit(key, value)
	})
}

func TestABusyAccountsPastTakesFewReads(t *testing.T) {
	const blocks = 4096
	n := chaintest.New(chaintest.Genesis(1, 2))
	s, busy := empty(n), common.Address{1}
	for h := range shard.Height(blocks) {
		header := &hashchain.HashBlock{Height: h + 1}
		header.Credit.Cursor.Height = epoch.Height(h)
		check(s.AppendTxBlock(header, &ShardHead{Height: h + 1, Final: epoch.Height(h + 1)}, &txchain.Result{
			Bundles: []*relaytx.Bundle{{Final: epoch.Height(h), Relays: []relaytx.Relay{{To: busy, Amount: coin.Wei(1)}}}},
			Changes: []statetree.Entry{{Address: busy, Account: statetree.Account{Balance: coin.Wei(uint64(h + 1))}}},
		}))
	}
	db := &counting{Database: s.db}
	s.db = db
	for _, at := range []epoch.Height{0, 1, blocks / 3, blocks - 1} {
		db.reads = 0
		accounts, inFlight, err := s.AccountsAt(&Present{Height: blocks}, at, []common.Address{busy})
		if err != nil || accounts[0].Balance != coin.Wei(uint64(at)) || len(inFlight) != 1 || db.reads > 4*bits.Len(blocks) {
			t.Errorf("block %d: %v with %d bundles in flight, in %d reads: %v", at, accounts, len(inFlight), db.reads, err)
		}
	}
}
