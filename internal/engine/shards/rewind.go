package shards

import (
	"github.com/dbscp/dbscp/internal/storage/store"
)

// rewinding is a storer's working out of its accounts' past, for the blocks that it has and did not
// execute with an undo: those that it filled in, and those that an earlier release stored.
type rewinding struct {
	rewind *store.Rewind
	busy   bool
}

// rewind takes steps back, one job at a time, until the accounts' past reaches the shard's tail.
func (st *Storer) rewind() {
	r := &st.rewinding
	if r.busy || st.filling() {
		return
	}
	reached, err := st.head.Store().UndoTail(st.id)
	switch {
	case err != nil:
		st.host.Halt(err)
		return
	case reached.Height <= st.tail.Height:
		if !st.backfilling() && st.head.Tail() == 0 { // or the tail is about to fall, and it would start over
			r.rewind = nil
		}
		return
	case r.rewind == nil || r.rewind.Height() < reached.Height:
		r.rewind = st.head.Store().Rewind(st.id, st.last.Height, st.tree)
	}
	var step *store.Rewound
	rewind, tail := r.rewind, st.tail
	r.busy = true
	st.host.Bulk(func() { step, err = rewind.Step(tail) }, func() {
		if r.busy = false; err != nil {
			st.host.Halt(err)
		} else if step != nil && st.host.Write("past accounts", func() error { return st.head.Store().SaveRewound(step) }) {
			st.rewind()
		}
	})
}
