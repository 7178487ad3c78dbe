package shards

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/recent"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Storer keeps one creation shard: its tx chain, its state and its mempool.
// It executes every final block itself, and stores nothing else, so it never rolls back.
type Storer struct {
	host   *host.Host
	head   *head.Head
	peers  *peers.Peers
	shards *Shards

	id      shard.ID
	last    store.ShardHead
	tail    store.ShardTail
	through epoch.Height // every block that was final by this beacon height is applied
	tree    statetree.Tree
	version int // counts the changes to tree, so that a job can tell that its copy is stale
	trees   *recent.Trees

	pool     *mempool.Pool
	rules    transfer.Rules // that the pool is priced by
	incoming incoming

	term     *term     // nil if it stores the shard for good
	deadline time.Time // of its patience with the way that it is getting its state

	chunk      chunkFetch
	rebuild    *rebuilding
	ahead      *reader // of the blocks above its head
	behind     *reader // of those at its tail
	prepending bool
	pruning    pruning
	thinning   thinning
	rewinding  rewinding
}

func (st *Storer) filling() bool { return st.last.Unfilled != nil }

// AtTip reports whether the storer has the whole state of the shard's last final block.
func (st *Storer) AtTip() bool {
	return !st.filling() && st.last.Height == st.head.State().Tips[st.id].Height
}

// NearTip reports whether the storer has a whole state that is recent enough to judge transactions by.
func (st *Storer) NearTip() bool {
	return !st.filling() && st.head.State().Tips[st.id].Height-st.last.Height <= maxStorerLag
}

// Through returns the beacon height by which it has applied every final block.
func (st *Storer) Through() epoch.Height { return st.through }

// Parent returns what the storer's next block builds on.
func (st *Storer) Parent() txchain.Parent {
	return txchain.Parent{
		Shards: st.head.Shards(), Shard: st.id, Height: st.last.Height, Cursor: st.last.Cursor, Tree: st.tree,
		Size: txchain.SizeOf(&st.head.Chain().Params),
	}
}

// resume advances a storer outside [Shards.Proceed], and then whatever waited for it.
func (st *Storer) resume() {
	if st.shards.storers[st.id] != st {
		return
	}
	st.advance()
	st.host.InTurn(st.shards.PruneBodies, st.shards.relays.pullAll, st.shards.events.Advanced)
}

// advance stores the shard's final blocks, as far as they have been executed, and sets about the next.
func (st *Storer) advance() {
	if st.shouldLand() {
		st.land()
	}
	defer st.rebuildNext()
	for !st.host.Halted() && !st.chunk.pauses(st.host.Now()) && (st.rebuild == nil || !st.rebuild.done) {
		header, final := st.nextFinal()
		if header == nil {
			st.fill()
			return
		}
		b := st.shards.bodyOf(header)
		if b.final = final; st.shards.lacks(b) {
			st.shards.execute(b)
			return
		}
		if b.invalid {
			st.host.Halt(fmt.Errorf("block %d of shard %d is final but invalid", header.Height, st.id))
			return
		}
		st.storeBlock(b)
	}
}

// nextFinal returns the shard's first final block that the storer lacks, if it can be found now.
func (st *Storer) nextFinal() (*hashchain.HashBlock, epoch.Height) {
	if st.last.Height == st.head.State().Tips[st.id].Height {
		st.through = st.head.State().Head.Height
		st.stopReadingAhead()
		return nil, 0
	}
	for range scanPerEvent {
		block, err := st.head.Store().Block(st.through + 1)
		if err != nil {
			st.host.Halt(fmt.Errorf("%w: reading beacon block %d: %w", store.ErrDamaged, st.through+1, err))
			return nil, 0
		}
		if header := block.HashBlock(st.id); header != nil {
			return header, block.Height
		}
		st.through++
	}
	st.host.After(0, func() { st.resume() })
	return nil, 0
}

func (st *Storer) storeBlock(b *body) {
	r, began := b.result, st.host.Now()
	head := store.ShardHead{Height: b.header.Height, Final: b.final, Cursor: b.header.Credit.Cursor, StateRoot: b.header.StateRoot, Unfilled: st.last.Unfilled}
	if !st.host.Write("a tx block", func() error { return st.head.Store().AppendTxBlock(b.header, &head, r) }) {
		return
	}
	st.host.Timed(host.StageStore, began)
	st.last, st.through, st.tree = head, b.final, r.Tree
	st.version++
	st.chunk = chunkFetch{}
	if st.filling() {
		return
	}
	st.renewPatience()
	if st.head.StateAt(b.final) == nil { // nobody can ask for an earlier state
		st.trees = recent.NewTrees(head.Height, r.Tree)
	} else {
		st.trees.Add(st.host.Now(), r.Changes, r.Tree)
	}
	st.incoming.applied(head.Cursor)
	st.shards.relays.release(r.Outgoing, b.final)
	st.settlePool(r)
	st.host.Executed(b.header, b.final, r)
}

func (st *Storer) sweep() {
	st.pool.Expire(st.host.Now().Add(-maxGapAge))
	st.trees.Forget(st.host.Now())
	st.rewind()
	st.watchPatience()
	st.watchIndexes()
	if st.filling() || st.ahead != nil {
		st.resume()
	}
}
