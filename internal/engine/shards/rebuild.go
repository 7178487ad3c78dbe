package shards

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/txchain"
)

// A storer that gets no state from others executes its shard from genesis, beside its fetch of that state, and takes whichever
// is done first. So neither a hole in the past nor a peer can hold it in one of the two. The rebuilt blocks are stored as they
// go by, where they do not count until the last is there. The rebuilt state is then taken in as a peer's would be.

// statePatience is how many rounds a storer waits for its state, and each full chunk earns one more. So a trickle earns little.
const statePatience = 8

// rebuilding is a shard being executed from genesis.
type rebuilding struct {
	reader *reader
	parent txchain.Parent
	busy   bool
	done   bool // it has reached the storer's head, which stays put until it has taken the state
}

func (st *Storer) renewPatience() {
	st.deadline = st.host.Now().Add(statePatience * st.head.RoundTime())
}

func (st *Storer) extendPatience(accounts int) {
	st.deadline = st.deadline.Add(st.head.RoundTime() * time.Duration(accounts) / maxChunkAccounts)
}

// watchPatience tries the other way to a state, when the one that the storer is on has stalled through no fault of its own.
func (st *Storer) watchPatience() {
	shelves := st.head.State().Shelves
	switch {
	case shelves == nil || st.AtTip() || st.peers.Behind() || len(st.peers.Connected()) == 0:
		st.renewPatience()
	case st.host.Now().Before(st.deadline):
	case !st.filling():
		// The next block may be a hole in the past. With all the blocks before it, the state that it gives up is not lost.
		if st.last.Height < shelves[st.id].Past && st.tail.Height == 0 {
			st.land()
		}
	case st.rebuild == nil && !st.pruning.busy:
		st.beginRebuild()
	}
}

func (st *Storer) beginRebuild() {
	st.host.Log().Warn("no peer gives a shard's state: rebuilding it from the archive", "shard", st.id, "height", st.last.Height)
	st.rebuild = &rebuilding{
		parent: txchain.Parent{Shards: st.head.Shards(), Shard: st.id, Tree: st.shards.config.Genesis.Tree(st.id)},
		reader: &reader{
			st: st, next: 1, ready: st.rebuildNext,
			reach: func() epoch.Height { return st.through },
			wants: func(*oldBlock) bool { return true },
		},
	}
	st.stopBackfill()
}

func (st *Storer) endRebuild() {
	if st.rebuild != nil {
		st.rebuild.reader.close()
		st.rebuild, st.pruning = nil, pruning{}
	}
}

// rebuildNext takes the next step of the rebuild, if there is one.
func (st *Storer) rebuildNext() {
	switch rb := st.rebuild; {
	case rb == nil || st.host.Halted():
	case rb.busy:
		rb.reader.work()
	case rb.parent.Height == st.last.Height:
		st.adoptRebuilt(rb)
	default:
		if blocks := rb.reader.take(); len(blocks) > 0 {
			st.replay(rb, blocks)
		}
	}
}

func (st *Storer) replay(rb *rebuilding, blocks []*oldBlock) {
	parent, chain, run := rb.parent, st.head.Chain(), st.head.Store().NewRun(st.id)
	var err error
	rb.busy = true
	st.host.Bulk(func() {
		for _, b := range blocks {
			var r *txchain.Result
			parent.Size = txchain.SizeOf(&chain.In(b.header.Epoch).Params)
			if r, err = txchain.Execute(parent, b.header, b.result.Bundles, b.result.Transactions); err != nil {
				err = fmt.Errorf("block %d of shard %d is final but invalid: %w", b.header.Height, st.id, err)
				return
			}
			if err = run.AddExecuted(b.header, b.final, r); err != nil {
				return
			}
			parent.Height, parent.Cursor, parent.Tree = b.header.Height, b.header.Credit.Cursor, r.Tree
		}
	}, rb.reader.then(func() {
		if rb.busy = false; err != nil {
			st.host.Halt(err)
		} else if st.host.Write("rebuilt tx blocks", run.Save) {
			rb.parent = parent
			st.releaseOwed(blocks)
		}
	}))
}

// adoptRebuilt makes the rebuilt blocks count, and takes the next chunk of the rebuilt state. The node keeps the shard for good:
// those who gave it no state may well claim the history, and give nobody that either.
func (st *Storer) adoptRebuilt(rb *rebuilding) {
	if !rb.done {
		st.keep()
		if !st.host.Write("a rebuilt shard", func() error { return st.head.Store().Rebuilt(st.id, st.last.Height) }) {
			return
		}
		rb.done, st.tail = true, store.ShardTail{}
		st.version++ // it wants no more of the peers' chunks
		st.host.Log().Info("rebuilt a shard", "shard", st.id, "height", st.last.Height)
	}
	c, whole := st.nextChunk(), rb.parent.Tree
	var err error
	rb.busy = true
	st.host.Bulk(func() { err = c.read(whole.Chunk(*c.head.Unfilled, maxChunkAccounts)) }, rb.reader.then(func() {
		if rb.busy = false; err != nil {
			st.host.Halt(fmt.Errorf("the rebuilt state of shard %d: %w", st.id, err))
		} else {
			st.storeChunk(c)
		}
	}))
}
