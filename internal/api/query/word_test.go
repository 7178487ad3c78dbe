package query_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/txchain"
)

const declined = 1

var errAway = errors.New("unreachable")

func TestWhatCannotBeProvedTakesSeveralStorersWord(t *testing.T) {
	n := start(t)
	n.final(n.send(bobKey, alice, 3, nil))
	f := n.final(n.send(aliceKey, bob, 5, nil))
	n.final(n.send(aliceKey, bob, 7, nil))
	pastOfBob := func(a *asker) (coin.Amount, error) {
		accounts, err := query.PastAccounts(a.View, n.ctx, f.Block.Height, []common.Address{bob})
		if err != nil {
			return coin.Amount{}, err
		}
		return accounts[0].InFlight, nil
	}

	t.Run("an account's past is what was proved at the time", func(t *testing.T) {
		v := n.view()
		for h := range v.Height() + 1 {
			for _, address := range []common.Address{alice, bob} {
				past, err := query.PastAccounts(v, n.ctx, h, []common.Address{address})
				if proved := must(v.Accounts(n.ctx, h, address)); !slices.Equal(past, proved) {
					t.Errorf("block %d: %v, %v; the proof has %v", h, past, err, proved)
				}
			}
		}
	})

	// lying has the first answer about the past put another amount in flight, and lets so many more through.
	lying := func(others int64) *asker {
		var answers atomic.Int64
		return n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) {
			if answer[0] == declined {
				return answer, nil
			}
			switch i := answers.Add(1); {
			case i == 1:
				answer[len(answer)-1]++
			case i > 1+others:
				return nil, errAway
			}
			return answer, nil
		})
	}
	t.Run("a liar about the past is outvoted", func(t *testing.T) {
		// Storers that miss their grace leave a dispute, and never the lie.
		for got, err := pastOfBob(lying(2)); got != coin.Wei(5); got, err = pastOfBob(lying(2)) {
			if err != nil && !errors.Is(err, query.ErrDisputed) || n.ctx.Err() != nil {
				t.Fatalf("got %v, %v", got, err)
			}
		}
	})
	t.Run("one word against another is an error", func(t *testing.T) {
		for got, err := pastOfBob(lying(1)); !errors.Is(err, query.ErrDisputed); got, err = pastOfBob(lying(1)) {
			if got == coin.Wei(5) || n.ctx.Err() != nil {
				t.Fatalf("got %v, %v", got, err)
			}
		}
	})

	t.Run("the first release is asked no question that it would penalise", func(t *testing.T) {
		const lastKind = 4
		v := must(query.New(n.Nodes[validators].Loop, func(ctx context.Context, _ link.Peer, question []byte) ([]byte, error) {
			if question[0] > lastKind {
				t.Errorf("it was asked %x", question)
			}
			return n.Nodes[0].Query.Answer(ctx, link.Peer{}, question)[:1], nil
		}, func(link.Peer, error) { t.Error("it was penalised") }).View(n.ctx))
		if accounts, err := query.PastAccounts(v, n.ctx, 0, []common.Address{bob}); !errors.Is(err, query.ErrTooOld) {
			t.Errorf("the past is %v, %v", accounts, err)
		}
		if pool, err := v.PoolOf(n.ctx, bob); err == nil {
			t.Errorf("the pool is %v", pool)
		}
	})

	stuck := txchain.Rules(&n.Genesis.Params).Sign(bobKey, 9, alice, coin.Wei(1), nil)
	hash := crypto.Keccak256Hash(stuck)

	t.Run("a storer asks the others for what has yet to reach it", func(t *testing.T) {
		// This answer is of a storer that holds the transaction, which none really does.
		answer := query.Holding(stuck)
		for _, node := range n.Nodes[:validators] {
			var stores bool
			must(0, node.Loop.Do(n.ctx, func(e *engine.Engine) { _, stores = e.Covers(1) }))
			if !stores {
				continue
			}
			v := must(query.New(node.Loop, func(context.Context, link.Peer, []byte) ([]byte, error) { return answer, nil }, nil).View(n.ctx))
			if fate, err := v.Find(n.ctx, hash); fate.Pending == nil {
				t.Errorf("got %+v, %v", fate, err)
			}
		}
	})

	must(0, must(n.view().Submit(n.ctx, stuck))[0])

	t.Run("an unused nonce rules a transaction out where every storer prunes", func(t *testing.T) {
		a := n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) { return query.Pruned(answer), nil })
		if fate, err := a.Find(n.ctx, hash); fate.Pending == nil || err != nil {
			t.Errorf("got %+v, %v", fate, err)
		}
	})

	t.Run("with its storers away it is ruled out only until its shard moves", func(t *testing.T) {
		var away atomic.Bool
		a := n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) {
			if away.Load() {
				return nil, errAway
			}
			return answer, nil
		})
		must(a.Find(n.ctx, hash))
		away.Store(true)
		if fate, err := a.Find(n.ctx, hash); fate.Pending == nil || err != nil {
			t.Errorf("before a block: %+v, %v", fate, err)
		}
		n.final(n.send(bobKey, bob, 1, nil))
		if _, err := must(a.service.View(n.ctx)).Find(n.ctx, hash); !errors.Is(err, query.ErrUnavailable) {
			t.Errorf("after a block: %v", err)
		}
	})

	t.Run("a pending transaction that its sender did not sign is a lie", func(t *testing.T) {
		a := n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) {
			if i := bytes.Index(answer, alice[:]); i >= 0 {
				answer[i]++
				return answer, nil
			} else if answer[0] == declined {
				return answer, nil
			}
			return nil, errAway // the offer has yet to reach it
		})
		pool, err := a.PoolOf(n.ctx, bob)
		if _, penalised := a.record(); err == nil || len(penalised) == 0 {
			t.Errorf("got %v, %v; penalised %v", pool, err, penalised)
		}
	})
}
