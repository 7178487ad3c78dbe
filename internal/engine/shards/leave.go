package shards

import (
	"time"

	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// A drawn storer leaves in three steps. When its term is over it carries on until another has what it has. Then it stops
// following the shard, so that its last block can be sealed. When nothing depends on its copy any more, it drops that.

// dropDelay outlasts any query that began while the node still answered for the shard.
const dropDelay = 5 * time.Second

// leaving is a shard that is still in the store, and has no storer.
type leaving struct {
	tail  store.ShardTail
	last  store.ShardHead
	since time.Time

	drop *store.Drop // once its tenure has ended
	busy bool
}

// succeeded reports whether a storer of the table claims a shard's blocks from a tail to a height. So may any validator that
// claims them from further back: of two that are both leaving, only one can say that of the other.
func (sh *Shards) succeeded(id shard.ID, tail, height shard.Height) bool {
	table := sh.head.State().Current.Table
	return tail > 0 && sh.claimed(id, table.Peers(), 0, height) || sh.claimed(id, table.Storers(id), tail, height)
}

// retire stops a storer whose term is over. One that has yet to get the state stays, or a shard whose
// rebuilding takes longer than a term would never come back.
func (st *Storer) retire() {
	t, busy := st.term, st.pruning.busy || st.thinning.busy || st.rewinding.busy
	if t == nil || !t.over || t.doubts || busy || st.filling() || !st.shards.succeeded(st.id, st.tail.Height, t.reached) {
		return
	}
	st.stopReadingAhead()
	st.stopBackfill()
	st.shards.storers[st.id], st.shards.leaving[st.id] = nil, &leaving{tail: st.tail, last: st.last, since: st.host.Now()}
	st.shards.PruneBodies()
	st.host.Moved()
}

// dispensable reports whether nothing depends on the node's copy of a shard.
func (sh *Shards) dispensable(id shard.ID, l *leaving) bool {
	// Segments are released in the order of their sealing, which runs both ways from the switch. An idle shard's last block is never sealed.
	top := min(l.last.Height, max(sh.head.State().Shelves[id].Data, sh.head.State().Shelves[id].Sealed))
	released := top == 0 || sh.events.Released(id, top) && sh.events.Released(id, min(l.tail.Height+1, top))
	return released && !sh.owes(id, l.tail.Final, l.last.Final) && sh.succeeded(id, l.tail.Height, l.last.Height)
}

// sweepLeaving drops the shards that can go.
func (sh *Shards) sweepLeaving() {
	for i, l := range sh.leaving {
		id := shard.ID(i)
		if l == nil || l.busy {
			continue
		}
		if l.drop == nil && sh.host.Now().Sub(l.since) > dropDelay && sh.dispensable(id, l) &&
			sh.host.Write("a shard's tenure", func() error { return sh.head.Store().SetTenure(id, store.Ended) }) {
			l.drop = sh.head.Store().Drop(id)
		}
		if l.drop != nil {
			sh.dropNext(id, l)
		}
	}
}

func (sh *Shards) dropNext(id shard.ID, l *leaving) {
	var err error
	var done bool
	l.busy = true
	sh.host.Work(func() { err = l.drop.Find() }, func() {
		switch {
		case err != nil:
			sh.host.Halt(err)
		case !sh.host.Write("the dropping of a shard", func() error {
			done, err = l.drop.Delete()
			return err
		}):
		case done:
			sh.leaving[id] = nil
			sh.host.Log().Info("dropped a shard that it was drawn to store", "shard", id)
			sh.host.InTurn(sh.assignStorers, sh.each((*Storer).reprice), sh.each((*Storer).resume))
		default:
			sh.dropNext(id, l)
		}
	})
}
