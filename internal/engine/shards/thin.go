package shards

import (
	"errors"
	"sort"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// A storer that keeps only recent history leaves its old tx blocks to the archive, a segment at a time. It keeps
// their indexes and undos, so it still answers for them, and its tail does not move. Set to keep all, it takes them back.

// maxPassedOver is how many segments that must stay a pass goes by before it ends. They are the last to have
// been sealed, and so lie at the two ends of the chain.
const maxPassedOver = 8

// thinning is a storer's passes over its sealed blocks, from the oldest up.
type thinning struct {
	// No block above floor and up to gone is here. That is forgotten when the floor moves, and at each epoch,
	// since old blocks may have been stored again.
	floor, gone shard.Height
	epoch       epoch.Number

	busy  bool
	whole bool // it is known to have left nothing to the archive
}

// serving reports whether the storer is still its shard's.
func (st *Storer) serving() bool { return st.shards.storers[st.id] == st }

// thinnable returns the run of blocks that nothing but the archive's own safety keeps here.
func (st *Storer) thinnable() (above, upTo shard.Height, err error) {
	state := st.head.State()
	undone, err := st.head.Store().UndoTail(st.id) // below which the rewind has yet to read them
	if err != nil {
		return 0, 0, err
	}
	upTo = min(state.Shelves[st.id].Sealed, st.last.Height, st.shards.settled().Tips[st.id].Height)
	if final, awaited := firstAwaited(state, st.id); awaited {
		block, err := st.head.Store().Block(final)
		if err != nil {
			return 0, 0, nil // it is not filled in yet
		}
		upTo = min(upTo, block.HashBlock(st.id).Height-1)
	}
	return max(state.Shelves[st.id].Past, st.tail.Height, undone.Height), upTo, nil
}

// settled returns the oldest remembered state of the last epoch's time. Wallets and slow storers still ask for
// the blocks since, which are therefore worth having at hand.
func (sh *Shards) settled() *hashchain.State {
	head := sh.head.State().Head
	return sh.head.StateAt(epoch.Height(sort.Search(int(head.Height), func(h int) bool {
		state := sh.head.StateAt(epoch.Height(h))
		return state != nil && state.Head.Time.Add(sh.head.Chain().EpochTime) >= head.Time
	})))
}

// firstAwaited returns the beacon height of a shard's oldest bundle that its destination has yet to apply.
func firstAwaited(state *hashchain.State, source shard.ID) (first epoch.Height, awaited bool) {
	for i := range state.Tips {
		for _, notice := range state.Tips[i].Inbox {
			if notice.Source == source && (!awaited || notice.Height < first) {
				first, awaited = notice.Height, true
			}
		}
	}
	return first, awaited
}

// thin begins a pass.
func (st *Storer) thin() {
	t, state := &st.thinning, st.head.State()
	if t.busy || state.Keepers == nil || st.filling() {
		return
	}
	above, upTo, err := st.thinnable()
	if err != nil {
		st.host.Halt(err)
		return
	}
	if above != t.floor || state.Current.Number != t.epoch {
		t.floor, t.gone, t.epoch = above, above, state.Current.Number
	}
	st.thinAbove(t.gone, upTo, 0)
}

// thinAbove finds the next block that is here, and deletes the rest of its segment if the archive can do without that.
func (st *Storer) thinAbove(from, upTo shard.Height, passed int) {
	if from >= upTo || passed == maxPassedOver {
		return
	}
	var first shard.Height
	var seal *archive.Seal
	var err error
	t := &st.thinning
	t.busy = true
	st.host.Work(func() {
		if first, _, err = st.head.Store().OldestTxBlock(st.id, from); err == nil {
			seal, err = st.head.Store().SealOf(st.id, first)
		}
	}, func() {
		t.busy = false
		var above shard.Height
		if err == nil {
			above, upTo, err = st.thinnable() // afresh, as the storer may have leapt meanwhile
		}
		switch {
		case errors.Is(err, disk.ErrNotFound):
		case err != nil:
			st.host.Halt(err)
		case first <= above || first > upTo || !st.serving():
		case !st.shards.events.Prunable(st.id, first):
			st.thinAbove(seal.Last, upTo, passed+1)
		default:
			last := min(seal.Last, upTo)
			if st.host.Write("the pruning of tx blocks", func() error { return st.head.Store().Thin(st.id, first, last) }) {
				if passed == 0 {
					t.gone = last
				}
				st.thinAbove(last, upTo, passed)
			}
		}
	})
}

// restock takes back from the archive, newest first, what the storer once left to it.
func (st *Storer) restock() {
	t := &st.thinning
	if t.busy || t.whole {
		return
	}
	thinned, err := st.head.Store().Thinned(st.id)
	if err != nil {
		st.host.Halt(err)
		return
	}
	// Blocks that it has leapt over since are filled in like any others.
	if t.whole = thinned == 0; t.whole || thinned <= st.tail.Height {
		return
	}
	if thinned <= st.head.State().Shelves[st.id].Past {
		st.storeRestocked(0, nil)
		return
	}
	t.busy = st.shards.events.Segment(st.id, thinned, st.serving, func(seal *archive.Seal, blocks []*store.TxBlock) {
		blocks = blocks[:thinned-seal.First+1]
		st.host.Bulk(func() { err = st.head.Store().CheckTxBlocks(st.id, seal.First, blocks) }, func() {
			if err != nil { // and it stays busy, since the archive would give the same again
				st.host.Log().Warn("could not take pruned blocks back from the archive", "shard", st.id, "cause", err)
				return
			}
			t.busy = false
			st.storeRestocked(seal.First-1, blocks)
		})
	})
}

func (st *Storer) storeRestocked(above shard.Height, blocks []*store.TxBlock) {
	if st.serving() && st.host.Write("old tx blocks", func() error { return st.head.Store().Restock(st.id, above, blocks) }) {
		st.restock()
	}
}
