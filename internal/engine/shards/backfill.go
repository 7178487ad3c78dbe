package shards

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/txchain"
)

// backfill stores the blocks at the shard's tail, newest first, for as long as the storer needs them.
func (st *Storer) backfill() {
	if st.tail.Height == 0 || st.rebuild != nil {
		st.stopBackfill()
		return
	}
	if st.prepending || st.host.Halted() {
		return
	}
	if st.behind == nil {
		st.behind = &reader{st: st, down: true, next: st.tail.Final, wants: st.needs, ready: st.backfill}
		st.behind.reach = func() epoch.Height { return max(st.head.Tail(), 1) }
	}
	if blocks := st.behind.take(); len(blocks) > 0 {
		st.prepend(blocks)
	} else if next := st.behind.window; len(next) > 0 {
		st.tail.Final = next[0].final
	}
}

// backfilling reports whether the tail is about to fall.
func (st *Storer) backfilling() bool {
	r := st.behind
	return r != nil && (st.prepending || r.scanning || len(r.window) > 0 && st.needs(r.window[0]))
}

// stopBackfill must follow anything else that moves the tail.
func (st *Storer) stopBackfill() {
	st.behind.close()
	st.behind, st.prepending = nil, false
}

// needs reports whether the storer should have a block, and so all those after it. Any storer may have to seal what is unsealed.
func (st *Storer) needs(b *oldBlock) bool {
	if shelves := st.head.State().Shelves; shelves != nil && b.header.Height > shelves[st.id].Sealed {
		return true
	}
	return st.term.keepsHistory() && !st.shards.outlived(b.header.Epoch) || st.term != nil && st.shards.owes(st.id, 0, b.final)
}

// outlived reports whether the node has no wish to keep the tx blocks of an epoch.
func (sh *Shards) outlived(e epoch.Number) bool {
	return sh.config.PruneEpochs > 0 && uint64(sh.head.State().Current.Number-e) > sh.config.PruneEpochs
}

func (st *Storer) prepend(blocks []*oldBlock) {
	run := st.head.Store().NewRun(st.id)
	st.prepending = true
	st.host.Work(func() {
		for _, b := range blocks {
			run.Add(b.header, b.final, b.result)
		}
	}, st.behind.then(func() {
		st.prepending = false
		if st.host.Write("old tx blocks", func() (err error) {
			st.tail, err = run.Prepend()
			return err
		}) {
			st.releaseOwed(blocks)
		}
	}))
}

// releaseOwed works out the bundles of old blocks that their destinations still wait for.
func (st *Storer) releaseOwed(blocks []*oldBlock) {
	for _, b := range blocks {
		if !st.head.Awaits(b.header, b.final) {
			continue
		}
		for _, bundle := range txchain.Outgoing(st.head.Shards(), b.header, b.result.Transactions) {
			st.shards.relays.came(bundle.FinalAt(b.final))
		}
	}
}
