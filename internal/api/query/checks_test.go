package query

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// still is a chain that has stopped after one block, in which an account of each shard pays twice.
type still struct {
	*chaintest.Network
	t     *testing.T
	final *chaintest.Final
	txs   []*transfer.Tx // of shard 0

	mu        sync.Mutex
	penalties []string
}

func newStill(t *testing.T, forge func(*hashchain.Contents)) *still {
	g := chaintest.Genesis(2, 3)
	n := chaintest.New(g)
	var blocks []*chaintest.ShardBlock
	for id := range shard.ID(2) {
		key := chaintest.Account(3, id, 0)
		pay := func() *transfer.Tx { return n.Transfer(key, chaintest.Address(key), coin.Coins(1), nil) }
		b := n.Propose(id, pay(), pay())
		forge(&b.Contents)
		b.Header, blocks = n.Lead(id, 1, b.Contents), append(blocks, b)
	}
	return &still{Network: n, t: t, final: n.Finalise(n.Body(blocks...), blocks...), txs: blocks[0].Transactions}
}

func (c *still) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

type silence struct{}

func (silence) Send(link.Peer, link.Lane, []byte) {}
func (silence) Gossip(link.Topic, []byte)         {}
func (silence) Peers() []link.Peer                { return nil }
func (silence) Prefer([]link.Peer)                {}
func (silence) Penalise(link.Peer, error)         {}

// node runs a node that stores some of the chain's blocks, and gets one answer from every storer.
func (c *still) node(answer func(context.Context, []byte) []byte, stored ...*chaintest.ShardBlock) *View {
	d := memory.New().Disk()
	s, err := store.Open(d.Chains, c.Chain, c.Genesis)
	c.check(err)
	c.check(s.Append(c.final.Transition, c.final.Decision, nil))
	for _, b := range stored {
		c.check(s.AppendTxBlock(b.Header, &store.ShardHead{Height: 1, Final: 1, StateRoot: b.Header.StateRoot}, b.Result))
	}
	l, err := loop.New(engine.Config{
		Genesis: c.Genesis, Scheme: sig.Real, Key: chaintest.Node(2), Random: strings.NewReader(strings.Repeat("random", 100)),
		Network: silence{}, Disk: d, Log: slog.New(slog.DiscardHandler),
	})
	c.check(err)
	go func() { _ = l.Run(c.t.Context()) }() // a halt fails every question
	c.t.Cleanup(func() { <-l.Stopped() })
	v, err := New(l, func(ctx context.Context, _ link.Peer, question []byte) ([]byte, error) {
		return answer(ctx, question), nil
	}, func(_ link.Peer, cause error) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.penalties = append(c.penalties, cause.Error())
	}).View(c.t.Context())
	c.check(err)
	return v
}

// liedTo returns a node that stores no shard, all of whose storers change their answers alike.
func liedTo[A any](c *still, change func(*A)) *View {
	storer := c.node(nil, c.final.Shards...)
	return c.node(func(ctx context.Context, question []byte) []byte {
		a, err := codec.Decode[A](storer.s.Answer(ctx, link.Peer{}, question)[1:])
		if err == nil {
			change(a)
		}
		return encodeAnswer(a, err)
	})
}

func (c *still) wantBothPenalised(cause string) {
	c.t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.penalties) != 2 || slices.ContainsFunc(c.penalties, func(p string) bool { return !strings.Contains(p, cause) }) {
		c.t.Errorf("the penalties are %q", c.penalties)
	}
}

func unforged(*hashchain.Contents) {}

func TestATrueTransactionInPlaceOfAnotherIsALie(t *testing.T) {
	c := newStill(t, unforged)
	pending := func(tx *transfer.Tx) *View {
		return liedTo(c, func(a *lookupAnswer) { a.Inclusion, a.Pending = nil, tx.Raw })
	}
	if fate, err := pending(c.txs[0]).Find(t.Context(), c.txs[0].Hash); fate.Pending == nil {
		t.Fatalf("the truth gives %+v, %v", fate, err)
	}
	if fate, _ := pending(c.txs[1]).Find(t.Context(), c.txs[0].Hash); fate.Pending != nil {
		t.Error("the lie is believed")
	}
	c.wantBothPenalised("in place of")
}

func TestEveryEntryOfAPageIsProved(t *testing.T) {
	c := newStill(t, unforged)
	if page, err := liedTo(c, func(*historyAnswer) {}).History(t.Context(), c.txs[0].From, 2, ""); err != nil || len(page.Entries) != 2 {
		t.Fatalf("the truth gives %+v, %v", page, err)
	}
	if _, err := liedTo(c, func(a *historyAnswer) { a.Entries[1].Inclusion.GasSoFar++ }).History(t.Context(), c.txs[0].From, 2, ""); err == nil {
		t.Error("the lie is believed")
	}
	c.wantBothPenalised("not at that place")
}

func TestAStorerProvesNoTransactionWhoseHashOnlyBeginsAlike(t *testing.T) {
	c := newStill(t, unforged)
	v, hash := c.node(nil, c.final.Shards...), c.txs[0].Hash
	for _, found := range []bool{true, false} {
		a, err := (&lookupQuestion{Height: 1, Hash: hash}).answer(t.Context(), v)
		if c.check(err); (a.(*lookupAnswer).Inclusion != nil) != found {
			t.Errorf("%v gives %+v", hash, a)
		}
		hash[len(hash)-1] ^= 1
	}
}

func TestAStorerProvesNothingFromADamagedBlock(t *testing.T) {
	c := newStill(t, unforged)
	damaged := *c.final.Shards[0]
	damaged.Result = new(*damaged.Result)
	damaged.Transactions = []*transfer.Tx{c.txs[1], c.txs[0]}
	for _, q := range []question{&lookupQuestion{Height: 1, Hash: c.txs[0].Hash}, &historyQuestion{1, c.txs[0].From, 1, newest}} {
		_, err := q.answer(t.Context(), c.node(nil, c.final.Shards[0]))
		c.check(err)
		if _, err := q.answer(t.Context(), c.node(nil, &damaged)); err == nil {
			t.Errorf("a %T is answered", q)
		}
	}
}

func TestNoReceiptIsMadeUnderAHashBlockThatMiscounts(t *testing.T) {
	for _, missing := range []uint64{0, 1} {
		c := newStill(t, func(contents *hashchain.Contents) { contents.TxCount -= missing })
		v := c.node(nil, c.final.Shards...)
		for i := range c.final.Block.TxCount {
			if r, err := v.ReceiptAt(t.Context(), c.final.Block, i); (err == nil) != (missing == 0) {
				t.Errorf("with %d not counted, receipt %d is %v, %v", missing, i, r, err)
			}
		}
	}
}

func TestATransactionThatNobodySignedHasNoSender(t *testing.T) {
	c := newStill(t, unforged)
	raw := chaintest.Unsigned(c.txs[0].Raw)
	v := liedTo(c, func(a *lookupAnswer) { a.Pending = raw })
	parsed, err := v.pendingRules().Parse(raw)
	c.check(err)

	if fate, _ := v.Find(t.Context(), parsed.Hash); fate.Pending != nil {
		t.Error("a storer is believed that it is pending")
	}
	c.wantBothPenalised(transfer.ErrSignature.Error())
	if refusals, err := v.Submit(t.Context(), raw); err != nil || !errors.Is(refusals[0], transfer.ErrSignature) {
		t.Errorf("submitting it gives %v, %v", refusals, err)
	}
	if _, err := v.Senders(t.Context(), &TxBlock{Transactions: []*transfer.Parsed{parsed}}); !errors.Is(err, transfer.ErrSignature) {
		t.Errorf("a block with it gives %v", err)
	}
}

func TestAListedPendingTransactionMustBeSigned(t *testing.T) {
	c := newStill(t, unforged)
	listing := func(raw []byte) (Pool, error) {
		storer := c.node(nil, c.final.Shards...)
		return c.node(func(ctx context.Context, question []byte) []byte {
			if kind(question[0]) == poolKind {
				return encodeAnswer(&poolAnswer{GappedList: [][]byte{raw}}, nil)
			}
			return storer.s.Answer(ctx, link.Peer{}, question)
		}).PoolOf(t.Context(), c.txs[0].From)
	}
	next := c.Transfer(chaintest.Account(3, 0, 0), c.txs[0].To, coin.Coins(1), nil).Raw
	if pool, err := listing(next); err != nil || len(pool.Ready) != 1 {
		t.Fatalf("the truth gives %+v, %v", pool, err)
	}
	if pool, err := listing(chaintest.Unsigned(next)); err == nil {
		t.Errorf("the lie gives %+v", pool)
	}
	c.wantBothPenalised(transfer.ErrSignature.Error())
}

func TestAnOperationIsTriedWithItsNodesConsent(t *testing.T) {
	c := newStill(t, unforged)
	v, operator := c.node(nil), c.txs[0].From
	for signer, refused := range map[int]bool{3: false, 4: true} {
		create := &epoch.Create{Peer: chaintest.Peer(3), Consent: epoch.Consent(chaintest.Node(signer), c.Chain.Genesis, operator)}
		refusal, err := v.TryOperation(t.Context(), 1, epoch.Call{From: operator, Value: c.Chain.MinStake, Data: epoch.EncodeOperation(create)})
		if c.check(err); (refusal != nil) != refused {
			t.Errorf("with the consent of node %d: %v", signer, refusal)
		}
	}
}
