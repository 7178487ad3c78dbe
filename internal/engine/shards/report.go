package shards

import (
	"encoding/binary"

	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// Report is how a storer is doing.
type Report struct {
	ID           shard.ID
	Tail, Height shard.Height // it has the blocks above Tail, up to Height
	Filled       uint64       // percent of the state fetched
	Pending      int
	Drawn        bool // it stores the shard for a term, and its tail need not reach genesis
}

// Reports returns how each storer is doing, and whether any is still fetching its shard. A drawn one
// does not count: that is a part of every term, and the node serves as well as before.
func (sh *Shards) Reports() (reports []Report, syncing bool) {
	sh.each(func(st *Storer) {
		r := Report{ID: st.id, Tail: st.tail.Height, Height: st.last.Height, Filled: 100, Pending: st.pool.Len(), Drawn: st.term != nil}
		if st.filling() {
			r.Filled = uint64(binary.BigEndian.Uint16(st.last.Unfilled[:])) * 100 >> 16
		}
		reports, syncing = append(reports, r), syncing || !st.NearTip() && !r.Drawn
	})()
	return reports, syncing
}

// Stored returns what the node tells its peers that it has.
func (sh *Shards) Stored() (stored []wire.Stored) {
	sh.each(func(st *Storer) {
		stored = append(stored, wire.Stored{Shard: st.id, Tail: st.tail.Height, Height: st.last.Height})
	})()
	return stored
}

// Sizes counts the bodies in memory, the blocks in custody and the bundles in flight.
func (sh *Shards) Sizes() (bodies, held, bundles int) {
	for _, inFlight := range sh.relays.bundles {
		bundles += len(inFlight)
	}
	return len(sh.bodies), len(sh.custody.queue), bundles
}
