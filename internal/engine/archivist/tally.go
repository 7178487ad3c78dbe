package archivist

import (
	"maps"
	"slices"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

// tally is what the keepers' words come to, for one shard.
type tally struct {
	// confirmed is how many segments each slot's keeper has claimed in this epoch, and so while it knew the slot to be its
	// own. On older words, two that had swapped a slot could each drop it for the other.
	confirmed [archive.Slots]uint64
	// prompt says that the keepers themselves have given enough receipts, for all that they have had time for.
	prompt bool
	// lacking is the slots that need a stand-in after so many terms.
	lacking [archive.StandIns + 1]archive.SlotSet
	// released is how many of the first segments have their receipts, and handed how many have them from the keepers alone.
	released, handed uint64
	// spread says that those would outlive any min_storers − 1 of their keepers.
	spread bool
	// pieces is how many are in reach of the thinnest segment that the keepers have had time for.
	pieces int
}

// receipt is a keeper's or stand-in's word that it has a slot's piece of the first so many segments.
type receipt struct {
	keeper   *archive.Keeper
	segments uint64
}

type receipts [archive.Slots]receipt

// short returns the slots that have no receipt for some of the first so many segments.
func (r *receipts) short(segments uint64) (slots archive.SlotSet) {
	for slot := range r {
		if r[slot].segments < segments {
			slots.Add(archive.Slot(slot))
		}
	}
	return slots
}

func (c *claims) tally(id shard.ID) *tally {
	if c.follow(); c.tallies[id] != nil {
		return c.tallies[id]
	}
	t, heard, shelf := new(tally), c.heard(id), c.shelf(id)
	var r receipts
	for slot := range archive.Every.All() {
		keeper := c.keepers.Keeper(id, slot)
		r[slot] = receipt{keeper, heard(keeper, slot)}
		if w := c.words[keeper.Address]; w != nil && w.epoch == c.head.State().Current.Number {
			t.confirmed[slot] = r[slot].segments
		}
		has := func(k *archive.Keeper) bool { return heard(k, slot) >= c.mature[id] }
		if r[slot].segments >= c.mature[id] || slices.ContainsFunc(c.candidates(id, slot), has) {
			t.pieces++
		}
	}
	t.handed = r.enough()
	t.prompt = archive.Slots-r.short(c.mature[id]).Len() >= archive.Receipts
	// A stand-in's word counts only for what an honest keeper has had a term to fetch, or the faulty would have several
	// chances to lie about each slot.
	for terms := 1; terms <= archive.StandIns; terms++ {
		aged := shelf.Aged[terms]
		short := r.short(aged)
		if archive.Slots-short.Len() < archive.Receipts {
			t.lacking[terms] = short
		}
		for slot := range short.All() {
			standIn := c.keepers.Keeper(id, archive.StandIn(slot, terms))
			if segments := min(heard(standIn, slot), aged); segments > r[slot].segments {
				r[slot] = receipt{standIn, segments}
			}
		}
	}
	t.released = r.enough()
	t.spread = r.outlive(t.released, int(c.head.Chain().MinStorers)-1)
	c.tallies[id] = t
	return t
}

// heard returns [claims.count] for keepers that are in reach, and zero for the others. In a table so large that
// votes are sampled, a keeper may go unheard without being away.
func (c *claims) heard(id shard.ID) func(*archive.Keeper, archive.Slot) uint64 {
	away, sampled, sealed := c.peers.Away(), c.head.Chain().Sampled(c.head.State().Current), c.shelf(id).Segments
	inReach := map[*archive.Keeper]bool{}
	return func(keeper *archive.Keeper, slot archive.Slot) uint64 {
		near, known := inReach[keeper]
		if !known {
			node, listed := c.nodeOf(keeper)
			near = listed && (sampled || !away(node))
			inReach[keeper] = near
		}
		if !near {
			return 0
		}
		return min(c.count(keeper, id, slot), sealed)
	}
}

// enough returns how many of the first segments have enough receipts.
func (r *receipts) enough() uint64 {
	var counts [archive.Slots]uint64
	for slot := range r {
		counts[slot] = r[slot].segments
	}
	slices.Sort(counts[:])
	return counts[archive.Slots-archive.Receipts]
}

// outlive reports whether the first so many segments could lose some of their keepers.
func (r *receipts) outlive(segments uint64, losses int) bool {
	pieces := map[*archive.Keeper]int{}
	for slot := range archive.Every.Without(r.short(segments)).All() {
		pieces[r[slot].keeper]++
	}
	left, each := 0, slices.Sorted(maps.Values(pieces))
	for _, n := range each[:max(len(each)-losses, 0)] {
		left += n
	}
	return left >= archive.Needed
}
