package shards

import (
	"errors"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// A node that prunes deletes its tx blocks, oldest first, and raises each shard's tail past them.
// It keeps the whole hash chain, so it can still check an old block that another storer serves.

const (
	// MinPruneEpochs keeps a block for well past the time that it is in its signers' custody.
	MinPruneEpochs = 2 * custodyEpochs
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
func (sh *Shards) expired(final *hashchain.Block) bool {
	return sh.config.PruneEpochs > 0 && uint64(sh.head.State().Current.Number-final.Epoch) > sh.config.PruneEpochs
}

// prunable reports whether a shard's block has expired, and nothing depends on it any more: neither
// the view of a recent block, nor a destination that has yet to apply one of its bundles, nor the archive.
func (sh *Shards) prunable(id shard.ID, final *hashchain.Block) bool {
	header := final.HashBlock(id)
	return sh.expired(final) && sh.head.StateAt(final.Height) == nil && !sh.head.Awaits(header, final.Height) &&
		(sh.custody.unarchived(header) || sh.events.Released(id, header.Height))
}

// prune deletes blocks for as long as the oldest is prunable.
func (st *Storer) prune() {
	p := &st.pruning
	if p.busy || st.rebuild != nil || p.height >= st.last.Height || p.next != nil && !st.shards.prunable(st.id, p.next) {
		return
	}
	var block *store.TxBlock
	var final *hashchain.Block
	var err error
	above := p.height
	p.busy = true
	st.host.Work(func() { block, final, err = st.shards.readOldest(st.id, above) }, func() {
		p.busy, p.next = false, final
		switch {
		case errors.Is(err, disk.ErrNotFound):
		case err != nil:
			st.host.Halt(err)
		case st.shards.prunable(st.id, final):
			st.pruneBlock(block, final)
		}
	})
}

func (sh *Shards) readOldest(id shard.ID, above shard.Height) (*store.TxBlock, *hashchain.Block, error) {
	h, block, err := sh.head.Store().OldestTxBlock(id, above)
	if err != nil {
		return nil, nil, err
	}
	final, err := sh.head.Store().Block(block.Final)
	if errors.Is(err, disk.ErrNotFound) || err == nil && final.HashBlock(id) == nil {
		return nil, nil, fmt.Errorf("%w: block %d of shard %d is not on the hash chain", store.ErrDamaged, h, id)
	}
	return block, final, err
}

// pruneBlock first recovers the senders, under whose addresses the block is indexed.
func (st *Storer) pruneBlock(block *store.TxBlock, final *hashchain.Block) {
	header, r := final.HashBlock(st.id), &txchain.Result{Bundles: block.Bundles}
	var err error
	st.pruning.busy = true
	st.host.Bulk(func() { r.Transactions, err = block.Recover(st.head.Store().TransferRules(header), header) }, func() {
		if err != nil {
			st.host.Halt(fmt.Errorf("%w: block %d of shard %d: %w", store.ErrDamaged, header.Height, st.id, err))
			return
		}
		tail := st.tail
		if header.Height > tail.Height {
			tail = store.ShardTail{Height: header.Height, Final: final.Height}
		}
		if !st.host.Write("the pruning of a tx block", func() error { return st.head.Store().PruneTxBlock(header, r, tail) }) {
			return
		}
		if st.tail.Height <= header.Height {
			st.stopBackfill() // it would lower the tail past a gap
		}
		st.tail, st.pruning.height, st.pruning.next, st.pruning.busy = tail, header.Height, nil, false
		st.host.Moved()
		st.prune()
	})
}

// watchArchives warns, once in an epoch's time, if no peer claims the blocks that this node lacks.
func (st *Storer) watchArchives() {
	p := &st.pruning
	archives := st.peers.Claiming(0, func(s *wire.Status) bool {
		claim, ok := s.Stored(st.id)
		return ok && claim.Tail == 0
	})
	if p.unarchived++; len(archives) > 0 {
		p.unarchived = 0
	}
	if p.unarchived > archivePatience && st.host.Now().Sub(p.warned) > st.head.Chain().EpochTime.Duration() {
		p.warned = st.host.Now()
		st.host.Log().Warn("this node prunes a shard, and no peer claims to keep all of it: run one of its storers with prune_epochs = 0",
			"shard", st.id, "tail", st.tail.Height)
	}
}
