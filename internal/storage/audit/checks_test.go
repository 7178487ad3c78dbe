package audit

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// home is what a node stores of a chain. A forgery changes it before it is written.
type home struct {
	*chaintest.Network
	finals  []chaintest.Final // copies, with their blocks
	landed  int               // the index of the block that it leapt to, or 0
	head    store.ShardHead   // of shard 1
	changes []statetree.Entry // to shard 1's accounts
	txs     []*transfer.Tx    // of its block
}

// newHome makes a chain of two epochs of three blocks, whose first has shard 1's only block.
func newHome(forge func(*hashchain.Contents)) *home {
	n := chaintest.New(history().Genesis)
	key := chaintest.Account(3, 1, 0)
	b := n.Propose(1, n.Transfer(key, chaintest.Address(key), coin.Coins(1), nil))
	forge(&b.Contents)
	b.Header = n.Lead(1, 1, b.Contents)
	h := &home{Network: n, head: *headOf(n.Finalise(n.Body(b), b), b), changes: b.Changes, txs: b.Transactions}
	n.Commit()
	n.CloseEpoch()
	n.Commit()
	n.Commit()
	n.CloseEpoch()
	for _, f := range n.Finals {
		copied := *f
		copied.Transition = &hashchain.Transition{Block: new(*f.Block), State: f.State}
		h.finals = append(h.finals, copied)
	}
	return h
}

func (h *home) audit(t *testing.T) error {
	db := database{}
	s, err := store.Open(db, h.Chain, h.Genesis)
	must(t, err)
	for i := h.landed; i < len(h.finals); i++ {
		if f := &h.finals[i]; i > 0 && i == h.landed {
			must(t, s.Land(f.Transition, f.Decision, keysOf(f)))
		} else {
			must(t, s.Append(f.Transition, f.Decision, []store.Keys{keysOf(f)}))
		}
	}
	if h.landed > 0 {
		_, err = s.Prepend([]*hashchain.Block{h.finals[h.landed-1].Block, h.finals[h.landed-2].Block}, keysOf(&h.finals[h.landed]), nil)
		must(t, err)
	} else {
		b := *h.finals[0].Shards[0].Result
		b.Changes, b.Transactions = h.changes, h.txs
		must(t, s.AppendTxBlock(h.finals[0].Shards[0].Header, &h.head, &b))
	}
	_, err = audit(t.Context(), db)
	return err
}

func (h *home) forgeKeys(e epoch.Number) {
	for i := range h.finals {
		if f := &h.finals[i]; f.Block.Epoch == e {
			reveal := *f.Keys[0]
			reveal.Proof.Possession = f.Decision.Certificate.Signature
			f.Keys = []*cert.Reveal{&reveal}
		}
	}
}

// Damage that one check misses often trips a later one, which then names the wrong thing.
func TestAWellFormedForgeryIsFoundByItsOwnCheck(t *testing.T) {
	const landing = 5
	offChain := func(height int) string { return fmt.Sprintf("beacon block %d: it is not on the hash chain", height) }
	for name, c := range map[string]struct {
		landed int
		forge  func(*home)
		want   string
	}{
		"nothing":               {0, func(*home) {}, ""},
		"nothing, after a leap": {landing, func(*home) {}, ""},
		"a block's state root":  {0, func(h *home) { h.finals[1].Block.StateRoot[0] ^= 1 }, "beacon block 2: the block is not what"},
		"another block's state": {0, func(h *home) {
			state := *h.finals[2].State
			state.Head = new(*state.Head)
			state.Head.Time++
			h.finals[2].State = &state
		}, "the state of epoch 1"},
		"the first epoch's keys":      {0, func(h *home) { h.forgeKeys(0) }, "the key proofs of epoch 0"},
		"a later epoch's keys":        {0, func(h *home) { h.forgeKeys(1) }, "the key proofs of epoch 1"},
		"the keys before a leap":      {landing, func(h *home) { h.forgeKeys(1) }, "the key proofs of epoch 1"},
		"a body before a leap":        {landing, func(h *home) { h.finals[3].Block.ParentDecision = h.finals[0].Decision }, offChain(4)},
		"a rival parent, before one":  {landing, func(h *home) { h.rival(3) }, offChain(5)},
		"a rival of the one leapt to": {landing, func(h *home) { h.rival(landing) }, offChain(6)},
		"a shard's head":              {0, func(h *home) { h.head.StateRoot[0] ^= 1 }, "the head of shard 1"},
		"a shard's accounts":          {0, func(h *home) { h.changes = nil }, "the accounts of shard 1"},
		"a shard's block":             {0, func(h *home) { h.txs = slices.Repeat(h.txs, 2) }, "block 1 of shard 1: the tx block is not the one"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHome(func(*hashchain.Contents) {})
			h.landed = c.landed
			c.forge(h)
			if err := h.audit(t); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

// rival puts in place of a block of epoch 1 another that its validators have decided.
func (h *home) rival(i int) {
	b, n := h.finals[i].Block, h.Fork()
	b.Time++
	n.State = h.finals[i-1].State
	h.finals[i].Decision = n.Decide(&b.Header)
	if i+1 < len(h.finals) {
		child := h.finals[i+1].Block
		child.ParentDecision = h.finals[i].Decision
		child.BodyHash = codec.Hash("beacon-body", &child.Body)
	}
}

func TestAFinalBlockIsExecutedAgain(t *testing.T) {
	err := newHome(func(c *hashchain.Contents) { c.Fees = coin.Coins(1) }).audit(t)
	if err == nil || !strings.Contains(err.Error(), "block 1 of shard 1: the block does not yield") {
		t.Errorf("got %v", err)
	}
}

func TestTheRecordOfAStakingOperationMustHaveTheBeaconsVerdict(t *testing.T) {
	n, deposit := chaintest.New(history().Genesis), epoch.EncodeOperation(&epoch.Deposit{})
	refused := n.Transfer(chaintest.Account(3, 0, 0), epoch.StakingAddress, coin.Coins(1), deposit)
	done := n.Transfer(chaintest.Operator(0), epoch.StakingAddress, coin.Coins(1), deposit)
	n.Commit(refused, done)
	n.Commit() // the beacon applies them in its next block
	sound := storedOf(t, n)
	no, yes := "r"+string(refused.Hash[:]), "r"+string(done.Hash[:])
	for name, c := range map[string]struct {
		change  func(database)
		damaged *transfer.Tx
	}{
		"as written":            {func(database) {}, nil},
		"with no records":       {func(db database) { delete(db, no); delete(db, yes) }, nil},
		"in other words":        {func(db database) { db[no] = codec.Encode("no") }, nil},
		"a refusal as success":  {func(db database) { db[no] = db[yes] }, refused},
		"a success as refusal":  {func(db database) { db[yes] = db[no] }, done},
		"a record that is torn": {func(db database) { db[no] = db[no][:3] }, refused},
	} {
		db := maps.Clone(sound)
		c.change(db)
		_, err := audit(t.Context(), db)
		if (err == nil) != (c.damaged == nil) || err != nil && (!errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), c.damaged.Hash.Hex())) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
