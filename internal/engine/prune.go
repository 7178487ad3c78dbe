package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// A node that prunes deletes its tx blocks, oldest first, and raises each shard's tail past them.
// It keeps the whole hash chain, so it can still check an old block that another storer serves.

const (
	// MinPruneEpochs keeps a block for well past the time that its signers hold it.
	MinPruneEpochs = 2 * holdingEpochs
	// archivePatience is how many ticks may pass with no word of a storer that keeps everything.
	archivePatience = 10
)

// pruning is how far a storer has got with deleting old blocks.
type pruning struct {
	height shard.Height     // of the last block deleted since the start
	next   *hashchain.Block // made the oldest block final; nil until that has been looked up
	busy   bool

	unarchived int // ticks since a peer claimed the whole tx chain
	warned     time.Time
}

// expired reports whether the node has no wish to keep the tx blocks that a beacon block made final.
func (e *Engine) expired(final *hashchain.Block) bool {
	return e.config.PruneEpochs > 0 && uint64(e.state.Current.Number-final.Epoch) > e.config.PruneEpochs
}

// prunable reports whether a shard's block has expired, and nothing depends on it any more: neither
// the view of a recent block, nor a destination that has yet to apply one of its bundles.
func (e *Engine) prunable(id shard.ID, final *hashchain.Block) bool {
	return e.expired(final) && e.states.At(final.Height) == nil && !e.awaited(final.HashBlock(id), final.Height)
}

func (e *Engine) pruneStorers() {
	for _, st := range e.storers {
		if st != nil && e.config.PruneEpochs > 0 {
			e.prune(st)
			e.watchArchives(st)
		}
	}
}

// prune deletes blocks for as long as the oldest is prunable.
func (e *Engine) prune(st *storer) {
	p := &st.pruning
	if p.busy || p.height >= st.head.Height || p.next != nil && !e.prunable(st.id, p.next) {
		return
	}
	var block *store.TxBlock
	var final *hashchain.Block
	var err error
	above := p.height
	p.busy = true
	e.work(func() { block, final, err = e.readOldest(st.id, above) }, func() {
		p.busy, p.next = false, final
		switch {
		case errors.Is(err, disk.ErrNotFound):
		case err != nil:
			e.halt(err)
		case e.prunable(st.id, final):
			e.pruneBlock(st, block, final)
		}
	})
}

func (e *Engine) readOldest(id shard.ID, above shard.Height) (*store.TxBlock, *hashchain.Block, error) {
	h, block, err := e.store.OldestTxBlock(id, above)
	if err != nil {
		return nil, nil, err
	}
	final, err := e.store.Block(block.Final)
	if errors.Is(err, disk.ErrNotFound) || err == nil && final.HashBlock(id) == nil {
		return nil, nil, fmt.Errorf("%w: block %d of shard %d is not on the hash chain", store.ErrDamaged, h, id)
	}
	return block, final, err
}

// pruneBlock first recovers the senders, under whose addresses the block is indexed.
func (e *Engine) pruneBlock(st *storer, block *store.TxBlock, final *hashchain.Block) {
	header, r := final.HashBlock(st.id), &txchain.Result{Bundles: block.Bundles}
	var err error
	st.pruning.busy = true
	e.bulk(func() { r.Transactions, err = block.Recover(txchain.Rules(&e.chain.Params), header) }, func() {
		if err != nil {
			e.halt(fmt.Errorf("%w: block %d of shard %d: %w", store.ErrDamaged, header.Height, st.id, err))
			return
		}
		tail := st.tail
		if header.Height > tail.Height {
			tail = store.ShardTail{Height: header.Height, Final: final.Height}
		}
		if !e.write("the pruning of a tx block", func() error { return e.store.PruneTxBlock(header, r, tail) }) {
			return
		}
		if st.old != nil && st.old.header.Height <= header.Height {
			st.old = nil // storing it would lower the tail past a gap
		}
		st.tail, st.pruning.height, st.pruning.next, st.pruning.busy = tail, header.Height, nil, false
		e.moved()
		e.prune(st)
	})
}

// watchArchives warns, once in an epoch's time, if no peer claims the blocks that this node lacks.
func (e *Engine) watchArchives(st *storer) {
	p := &st.pruning
	archives := e.claiming(0, func(s *wire.Status) bool {
		claim, ok := stored(s, st.id)
		return ok && claim.Tail == 0
	})
	if p.unarchived++; len(archives) > 0 {
		p.unarchived = 0
	}
	if p.unarchived > archivePatience && e.now().Sub(p.warned) > e.chain.EpochTime.Duration() {
		p.warned = e.now()
		e.log.Warn("this node prunes a shard, and no peer claims to keep all of it: run one of its storers with prune_epochs = 0",
			"shard", st.id, "tail", st.tail.Height)
	}
}
