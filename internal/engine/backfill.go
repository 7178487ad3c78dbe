package engine

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/txchain"
)

// backfill fetches the history that the node leapt over, newest first, so that it ends up able to
// serve all that any other node can.
func (e *Engine) backfill() {
	if tail := e.syncing.tail; tail > 1 && e.syncing.leaping == nil {
		turn := e.nextTurn()
		e.fetch(wire.Item{Kind: wire.PastItem, Number: uint64(tail - 1)}, 0,
			func() bool { return e.syncing.tail == tail && e.syncing.leaping == nil },
			func() []link.Peer {
				return e.claiming(turn, func(s *wire.Status) bool { return s.Tail < tail && tail-1 <= s.Height })
			})
	}
	for _, st := range e.storers {
		if st != nil {
			e.backfillShard(st)
		}
	}
}

// checkAncestry checks that blocks descend from a trusted hash, each the parent of the one before.
func checkAncestry(blocks []*hashchain.Block, hash common.Hash) error {
	for _, b := range blocks {
		if b.Hash() != hash || !b.Whole() || b.Epoch != blocks[0].Epoch {
			return fmt.Errorf("block %d is not the one on the hash chain", b.Height)
		}
		hash = b.Parent
	}
	return nil
}

func (e *Engine) onPast(p *packet, m *wire.Past) {
	if len(m.Blocks) == 0 || len(m.Blocks) > maxBlocksPerBatch {
		e.blame(p, errors.New("a batch of blocks is empty or too long"))
		return
	}
	item := wire.Item{Kind: wire.PastItem, Number: uint64(m.Blocks[0].Height)}
	if !e.expects(p, item) {
		return
	}
	if e.syncing.leaping != nil {
		e.walkBack(p, item, m)
		return
	}
	var opened *hashchain.State
	e.verifyAnswer(p, item, func() (err error) {
		opened, err = e.checkPast(m)
		return err
	}, func() {
		e.holdToCheckpoint(m.Blocks...)
		if e.write("old beacon blocks", func() (err error) {
			e.syncing.tail, err = e.store.Prepend(m.Blocks, store.Keys{Epoch: m.Blocks[0].Epoch, Reveals: m.Keys}, opened)
			return err
		}) {
			e.backfill()
			e.moved()
		}
	})
}

// checkPast is the job of checking the blocks below the tail, and that the key proofs with them
// are all that their certificates need. It returns the state after the first if that opens an epoch.
func (e *Engine) checkPast(m *wire.Past) (opened *hashchain.State, err error) {
	first := m.Blocks[0]
	child, err := e.store.Block(first.Height + 1)
	if err != nil {
		return nil, err
	}
	if err := checkAncestry(m.Blocks, child.Parent); err != nil {
		return nil, err
	}
	var next *hashchain.State
	if first.Opens == nil {
		next, err = e.store.Snapshot(first.Epoch + 1)
	} else if next, err = e.chain.Restore(m.State); err == nil {
		if opened = next; next.HeadHash() != child.Parent {
			err = errors.New("the state is of another block")
		}
	}
	if err != nil {
		return nil, err
	}
	ring := next.Previous.Table.Keyring(e.chain.Scheme, first.Epoch)
	if err := ring.Admit(m.Keys); err != nil {
		return nil, err
	}
	for _, b := range m.Blocks {
		if !hasKeys(ring, b, child.ParentDecision) {
			return nil, fmt.Errorf("%w: a key proof that block %d needs is left out", errIncomplete, b.Height)
		}
		child = b
	}
	return opened, nil
}

func hasKeys(ring *cert.Keyring, b *hashchain.Block, decision *hashchain.Decision) bool {
	signers := []cert.Bitmap{decision.Certificate.Signers}
	if b.SubChain != nil {
		signers = append(signers, b.SubChain.Certificate.Signers)
	}
	for _, bitmap := range signers {
		for m := range bitmap.All() {
			if !ring.Has(m) {
				return false
			}
		}
	}
	return ring.Has(b.Proposer)
}

// oldBlock is the block at a shard's tail.
type oldBlock struct {
	header *hashchain.HashBlock
	final  epoch.Height
}

func (e *Engine) backfillShard(st *storer) {
	for range scanPerEvent {
		if st.tail.Height == 0 || st.old != nil || st.tail.Final < e.syncing.tail || e.halted {
			return
		}
		block, err := e.store.Block(st.tail.Final)
		if err != nil {
			e.halt(fmt.Errorf("%w: reading beacon block %d: %w", store.ErrDamaged, st.tail.Final, err))
			return
		}
		if e.expired(block) {
			return
		}
		if header := block.HashBlock(st.id); header != nil {
			e.fetchOld(st, &oldBlock{header, block.Height})
		} else {
			st.tail.Final--
		}
	}
	e.after(0, func() { e.backfillShard(st) })
}

func (e *Engine) fetchOld(st *storer, old *oldBlock) {
	st.old = old
	e.fetch(finalItem(old.header), 0, func() bool { return st.old == old }, func() []link.Peer { return e.holders(old.header) })
	// The node's own copy, from before a leap or from signing for it, may be the last.
	block := e.takeHeldBlock(old.header.Hash())
	if stored, err := e.store.TxBlock(st.id, old.header.Height); err == nil {
		block = &stored.Block
	}
	if block != nil {
		r := &txchain.Result{Bundles: block.Bundles}
		var err error
		e.bulk(func() { r.Transactions, err = block.Recover(txchain.Rules(&e.chain.Params), old.header) }, func() {
			if err == nil && st.old == old {
				e.storeOld(st, r)
			}
		})
	}
}

// onOldBody handles an expected body if it is the one at a shard's tail, and reports whether it is.
func (e *Engine) onOldBody(p *packet, m *wire.Body) bool {
	if m.Item.Kind != wire.FinalBody {
		return false
	}
	st := e.storers[m.Item.Shard]
	if st.old == nil || finalItem(st.old.header) != m.Item {
		return false
	}
	header, r := st.old.header, &txchain.Result{Bundles: m.Block.Bundles}
	e.verifyAnswer(p, m.Item, func() (err error) {
		r.Transactions, err = m.Block.Recover(txchain.Rules(&e.chain.Params), header)
		return err
	}, func() { e.storeOld(st, r) })
	return true
}

func (e *Engine) storeOld(st *storer, r *txchain.Result) {
	if e.write("an old tx block", func() (err error) {
		st.tail, err = e.store.PrependTxBlock(st.old.header, st.old.final, r)
		return err
	}) {
		st.old = nil
		e.backfillShard(st)
	}
}
