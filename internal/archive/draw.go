package archive

import (
	"math/bits"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

const (
	// MaxDraws of one shard's slots are made at the close of an epoch, so that the pieces can follow.
	MaxDraws = Slots / 4
	// drawsInTurn follow each forced draw. The faulty never leave, so forced draws alone would hand them every
	// slot in the end; these hold a quarter of the stake to 31% of the slots. Stake that moves brings as many.
	drawsInTurn = 4
	wholeDraw   = 1 << 16
	wholeTurn   = Slots * wholeDraw
	// maxRedraws is how often a draw is repeated when it falls on a validator that has gone.
	maxRedraws = 64
)

// Closing is what the archive depends on when an epoch closes.
type Closing struct {
	Closed, Opened *epoch.Epoch
	Present        cert.Bitmap // of the closed epoch's table
	Registry       *epoch.Registry
	Term           uint64 // in epochs
}

func (c *Closing) endsTerm() bool { return uint64(c.Opened.Number)%c.Term == 0 }

// NewKeepers draws every slot from an epoch's table, with its seed. Whoever wrote a genesis chose the seed of
// epoch 0, so those draws stand only until it closes.
func NewKeepers(shards shard.Count, e *epoch.Epoch) *Keepers {
	k := &Keepers{Racks: make([]Rack, shards.Creation())}
	for _, m := range e.Table {
		k.Roster = append(k.Roster, Keeper{Address: m.Address, Stake: m.Stake})
	}
	urn := k.newUrn(e)
	for id := range k.Racks {
		rack := &k.Racks[id]
		for slot := range rack.Keepers {
			rack.Keepers[slot], _ = urn.draw(shard.ID(id), Slot(slot))
		}
		if rack.Previous = rack.Keepers; e.Number == 0 {
			rack.Owed = wholeTurn
		}
	}
	return k
}

// Draw returns the keepers of the epoch that opens, given those of the one that closed.
func (c *Closing) Draw(k *Keepers) *Keepers {
	next, moved := k.enrol(c)
	urn, limit := next.newUrn(c.Opened), MaxDraws
	if c.Closed.Number == 0 {
		limit = Slots
	}
	for id := range next.Racks {
		rack := &next.Racks[id]
		if c.endsTerm() {
			rack.Owed = min(rack.Owed+wholeDraw, wholeTurn)
		}
		// What this block adds is drawn by the next, or its proposer could choose how far the turn goes.
		forced := rack.redraw(shard.ID(id), urn, limit)
		rack.Owed = min(rack.Owed+moved+forced*drawsInTurn*wholeDraw, wholeTurn)
	}
	next.forget(c.Registry)
	return next
}

// redraw draws the slots whose keepers have gone, and then those in turn that are owed. It returns how many were forced.
func (r *Rack) redraw(id shard.ID, urn *urn, limit int) (forced uint64) {
	draw := func(slot Slot) {
		if keeper, ok := urn.draw(id, slot); ok && keeper != r.Keepers[slot] {
			r.Previous[slot], r.Keepers[slot] = r.Keepers[slot], keeper
		}
		limit--
	}
	for i := 0; i < Slots && limit > 0; i++ {
		if slot := r.Turn + Slot(i); urn.roster[r.Keepers[slot]].Stake == 0 {
			draw(slot)
			forced++
		}
	}
	for ; r.Owed >= wholeDraw && limit > 0; r.Owed, r.Turn = r.Owed-wholeDraw, r.Turn+1 {
		draw(r.Turn)
	}
	return forced
}

// enrol returns a copy whose roster is up to date, and the draws in turn that the stake which has moved calls for.
func (k *Keepers) enrol(c *Closing) (next *Keepers, owed uint64) {
	roster := slices.Clone(k.Roster)
	for _, m := range c.Opened.Table {
		if _, listed := k.find(m.Address); !listed {
			roster = append(roster, Keeper{Address: m.Address})
		}
	}
	var moved, total uint64
	for i := range roster {
		keeper := &roster[i]
		if m, seated := c.Closed.Table.Find(keeper.Address); seated && c.Present.Has(m) || i >= len(k.Roster) {
			keeper.Absent = 0
		} else {
			keeper.Absent = min(keeper.Absent+1, c.Term)
		}
		stake := keeper.stakeAfter(c)
		if stake > 0 { // or its slots are forced
			moved += max(stake, keeper.Stake) - min(stake, keeper.Stake)
		}
		keeper.Stake, total = stake, total+stake
	}
	slices.SortFunc(roster, func(a, b Keeper) int { return a.Address.Cmp(b.Address) })
	if total > 0 {
		high, low := bits.Mul64(min(moved, total), drawsInTurn*wholeTurn)
		owed, _ = bits.Div64(high, low, total)
	}
	return k.withRoster(roster), owed
}

// stakeAfter returns the stake that a keeper's slots are to follow. One that has only lost its seat keeps
// them for a term, even in the house: a change of role costs next to nothing, so it must not set draws off.
func (keeper *Keeper) stakeAfter(c *Closing) uint64 {
	m, seated := c.Opened.Table.Find(keeper.Address)
	switch v := c.Registry.Find(keeper.Address); {
	case keeper.Absent >= c.Term:
		return 0
	case seated:
		return c.Opened.Table[m].Stake
	case v == nil || v.Stake.IsZero():
		return 0
	}
	return keeper.Stake
}

// forget drops from the roster those that have been paid out, once they keep no slot.
func (k *Keepers) forget(registry *epoch.Registry) {
	keeps := make([]bool, len(k.Roster))
	for id := range k.Racks {
		for _, place := range &k.Racks[id].Keepers {
			keeps[place] = true
		}
	}
	var roster []Keeper
	for i, keeper := range k.Roster {
		if keeps[i] || keeper.Stake > 0 || registry.Find(keeper.Address) != nil {
			roster = append(roster, keeper)
		}
	}
	next := k.withRoster(roster)
	k.Roster, k.Racks = next.Roster, next.Racks
}

// withRoster returns a copy with another roster, which has every slot's keeper.
func (k *Keepers) withRoster(roster []Keeper) *Keepers {
	next := &Keepers{Roster: roster, Racks: slices.Clone(k.Racks)}
	places, listed := make([]int, len(k.Roster)), make([]bool, len(k.Roster))
	for i, keeper := range k.Roster {
		places[i], listed[i] = next.find(keeper.Address)
	}
	for id := range next.Racks {
		rack := &next.Racks[id]
		for slot, keeper := range rack.Keepers {
			if !listed[rack.Previous[slot]] {
				rack.Previous[slot] = keeper
			}
			rack.Keepers[slot], rack.Previous[slot] = uint32(places[keeper]), uint32(places[rack.Previous[slot]])
		}
	}
	return next
}

// urn draws keepers by stake from a table that was frozen before the seed was known. Each slot's draw depends on
// nothing else, so all that the closing block's proposer can do is to give up its turn.
type urn struct {
	seed   common.Hash
	roster []Keeper
	places []uint32 // of the table's members in the roster
	stakes []uint64
}

func (k *Keepers) newUrn(e *epoch.Epoch) *urn {
	u := &urn{seed: e.Seed, roster: k.Roster, stakes: e.Stakes().Each}
	for _, m := range e.Table {
		place, _ := k.find(m.Address)
		u.places = append(u.places, uint32(place))
	}
	return u
}

func (u *urn) draw(id shard.ID, slot Slot) (place uint32, ok bool) {
	for attempt := range uint64(maxRedraws) {
		drawn, ok := shard.Leader(codec.Hash("keeper", []any{u.seed, id, slot, attempt}), u.stakes)
		if ok && u.roster[u.places[drawn]].Stake > 0 {
			return u.places[drawn], true
		}
	}
	return 0, false
}
