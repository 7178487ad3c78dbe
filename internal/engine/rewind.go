package engine

import "github.com/dbscp/dbscp/internal/store"

// rewinding is a storer's working out of its accounts' past, for the blocks that it has and did not
// execute with an undo: those that it filled in, and those that an earlier release stored.
type rewinding struct {
	rewind *store.Rewind
	busy   bool
}

// rewind takes steps back, one job at a time, until the accounts' past reaches the shard's tail.
func (e *Engine) rewind(st *storer) {
	r := &st.rewinding
	if r.busy || st.filling() {
		return
	}
	reached, err := e.store.UndoTail(st.id)
	switch {
	case err != nil:
		e.halt(err)
		return
	case reached.Height <= st.tail.Height:
		if st.old == nil && e.syncing.tail == 0 { // or the tail is about to fall, and it would start over
			r.rewind = nil
		}
		return
	case r.rewind == nil || r.rewind.Height() < reached.Height:
		r.rewind = e.store.Rewind(st.id, st.head.Height, st.tree)
	}
	var step *store.Rewound
	rewind, tail := r.rewind, st.tail
	r.busy = true
	e.bulk(func() { step, err = rewind.Step(tail) }, func() {
		if r.busy = false; err != nil {
			e.halt(err)
		} else if step != nil && e.write("past accounts", func() error { return e.store.SaveRewound(step) }) {
			e.rewind(st)
		}
	})
}
