package shards

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// sealed reports whether the archive has one of the shard's blocks.
func (st *Storer) sealed(h shard.Height) bool {
	shelves := st.head.State().Shelves
	return shelves != nil && shelves[st.id].Has(h)
}

// readAhead serves a storer that is so far behind that its next block is sealed, and may be nowhere but in the archive.
// It returns that block once it is ready. From then until the storer is at the tip, a reader gets all that it lacks.
func (st *Storer) readAhead(b *body) (ready *txchain.Result) {
	if st.ahead == nil && st.sealed(b.header.Height) {
		st.ahead = &reader{
			st: st, next: b.final, ready: st.resume,
			reach: func() epoch.Height { return st.head.State().Head.Height },
			wants: func(*oldBlock) bool { return true },
		}
	}
	r := st.ahead
	if r == nil {
		return nil
	}
	for len(r.window) > 0 && r.window[0].header.Height < b.header.Height {
		r.pop()
	}
	if r.work(); len(r.window) == 0 {
		return nil
	}
	return r.window[0].result
}

func (st *Storer) stopReadingAhead() {
	st.ahead.close()
	st.ahead = nil
}
