package query_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
)

// questions returns one of each kind, about a final transfer from alice to bob, with its answer as text.
func questions(n *network, f *query.Final) map[string]func(*query.View) (string, error) {
	return map[string]func(*query.View) (string, error){
		"account": func(v *query.View) (string, error) {
			accounts, err := v.Accounts(n.ctx, f.Block.Height, bob) // whose relay was then in flight
			return fmt.Sprint(accounts), err
		},
		"tx block": func(v *query.View) (string, error) {
			b, err := v.TxBlock(n.ctx, f.Block.Height, f.HashBlock)
			if err != nil {
				return "", err
			}
			return fmt.Sprintf("%x %x", codec.Encode(b.Bundles), b.Transactions[0].Raw), nil
		},
		"transaction": func(v *query.View) (string, error) {
			fate, err := v.Find(n.ctx, f.Hash)
			if fate.Final == nil {
				return "not final", err
			}
			return fmt.Sprint(*fate.Summary, fate.Final.Block.Height, fate.Final.Index, fate.Final.CumulativeGas), err
		},
		"history": func(v *query.View) (string, error) {
			page, err := v.History(n.ctx, bob, 10, "")
			if err != nil {
				return "", err
			}
			return fmt.Sprintf("%x", codec.Encode(page.Entries)), nil
		},
	}
}

func TestStorersAreNotTakenAtTheirWord(t *testing.T) {
	n := start(t)
	n.final(n.send(bobKey, alice, 3, nil))
	f := n.final(n.send(aliceKey, bob, 5, nil))

	for name, ask := range questions(n, f) {
		var once sync.Once
		var honestAnswer []byte
		truth := must(ask(n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) {
			if len(answer) > common.HashLength { // and so not a lookup in the wrong shard
				once.Do(func() { honestAnswer = answer })
			}
			return answer, nil
		}).View))

		t.Run(name+"/no altered byte changes the result", func(t *testing.T) {
			for i := 1; i < len(honestAnswer); i++ {
				altered := bytes.Clone(honestAnswer)
				altered[i] ^= 1
				a := n.asker(func(context.Context, int, []byte) ([]byte, error) { return altered, nil })
				got, err := ask(a.View)
				if _, penalised := a.record(); err == nil && got != truth || err != nil && len(penalised) == 0 {
					t.Fatalf("byte %d: got %s, %v, with %d penalties; the truth is %s", i, got, err, len(penalised), truth)
				}
			}
		})

		t.Run(name+"/a liar is penalised and another asked", func(t *testing.T) {
			var a *asker
			a = n.asker(func(ctx context.Context, i int, answer []byte) ([]byte, error) {
				if i == 0 {
					return honestAnswer[:len(honestAnswer)-1], nil
				}
				select {
				case <-a.caught:
				case <-ctx.Done():
				}
				return answer, ctx.Err()
			})
			got, err := ask(a.View)
			if asked, penalised := a.record(); got != truth || !slices.Equal(penalised, asked[:1]) {
				t.Errorf("got %s, %v; asked %v and penalised %v", got, err, asked, penalised)
			}
		})

		t.Run(name+"/a silent storer is passed over", func(t *testing.T) {
			a := n.asker(func(ctx context.Context, i int, answer []byte) ([]byte, error) {
				if i == 0 {
					<-n.ctx.Done() // it ignores even its timeout, so only a hedge gets past it
				}
				return answer, ctx.Err()
			})
			got, err := ask(a.View)
			if _, penalised := a.record(); got != truth || len(penalised) > 0 {
				t.Errorf("got %s, %v; penalised %v", got, err, penalised)
			}
		})

		t.Run(name+"/with every storer away the error says so", func(t *testing.T) {
			a := n.asker(func(context.Context, int, []byte) ([]byte, error) { return nil, errors.New("unreachable") })
			got, err := ask(a.View)
			if _, penalised := a.record(); !errors.Is(err, query.ErrUnavailable) || len(penalised) > 0 {
				t.Errorf("got %s, %v; penalised %v", got, err, penalised)
			}
		})
	}

	t.Run("one storer's not found hides nothing", func(t *testing.T) {
		var liar sync.Once
		fate, err := n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) {
			if len(answer) > common.HashLength {
				liar.Do(func() { answer = query.NotFound(answer, true) }) // the first of those that have it
			}
			return answer, nil
		}).Find(n.ctx, f.Hash)
		if fate.Final == nil {
			t.Errorf("got %+v, %v", fate, err)
		}
	})

	t.Run("not found is final only from storers with the whole history", func(t *testing.T) {
		for searched, want := range map[bool]error{true: nil, false: query.ErrUnavailable} {
			fate, err := n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) {
				return query.NotFound(answer, searched), nil
			}).Find(n.ctx, common.Hash{1})
			if fate != (query.Fate{}) || !errors.Is(err, want) {
				t.Errorf("searched %v: got %+v, %v", searched, fate, err)
			}
		}
	})

	t.Run("an entry of history cannot be given twice", func(t *testing.T) {
		a := n.asker(func(_ context.Context, _ int, answer []byte) ([]byte, error) { return query.Repeated(answer), nil })
		page, err := a.History(n.ctx, bob, 10, "")
		if _, penalised := a.record(); err == nil || len(penalised) == 0 {
			t.Errorf("got %v, %v; penalised %v", page, err, penalised)
		}
	})

	t.Run("a transaction is final only in a view that has its block", func(t *testing.T) {
		before := n.asker(honest)
		hash := n.final(n.send(aliceKey, bob, 7, nil)).Hash
		if must(must(before.service.View(n.ctx)).Find(n.ctx, hash)).Final == nil {
			t.Error("a later view has no receipt")
		}
		if fate := must(before.Find(n.ctx, hash)); fate.Pending == nil {
			t.Errorf("the earlier view has %+v", fate)
		}
	})

	t.Run("a malformed question is declined and penalised", func(t *testing.T) {
		a := n.asker(honest)
		noAddress, noSuchShard, noLimit := []byte{0, 0xc2, 0x80, 0xc0}, []byte{2, 0xc3, 0x80, 0x7f, 0x80}, []byte{4, 0xc0}
		for i, question := range [][]byte{nil, {0xff}, noAddress, noSuchShard, noLimit} {
			answer := a.service.Answer(n.ctx, link.Peer{1}, question)
			if _, penalised := a.record(); len(answer) != 1 || len(penalised) != i+1 {
				t.Errorf("%x: answered %x, with %d penalties so far", question, answer, len(penalised))
			}
		}
	})
}
