package archive

import (
	"slices"
	"sync"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/shard"
)

// Keepers says who keeps each slot of each creation shard. It changes only when an epoch closes, by being replaced.
type Keepers struct {
	Roster []Keeper // in ascending order of address
	Racks  []Rack   // by shard

	summed sync.Once
	hash   common.Hash
}

// Keeper is a validator that keeps slots, has kept some, or may be drawn to.
type Keeper struct {
	Address common.Address
	Stake   uint64 // in whole coins, as the slots last followed it; zero once it has left, or been absent for a term
	Absent  uint64 // epochs in a row
}

// Rack is one shard's slots.
type Rack struct {
	// Keepers and Previous give each slot's keeper, and the one before it, as places in the roster.
	Keepers, Previous [Slots]uint32
	Turn              Slot   // the next to be drawn anew in turn
	Owed              uint64 // draws in turn, in parts of [wholeDraw]
}

// Hash is what the beacon state commits to.
func (k *Keepers) Hash() common.Hash {
	k.summed.Do(func() { k.hash = codec.Hash("keepers", k) })
	return k.hash
}

// Keeper returns the keeper of a slot.
func (k *Keepers) Keeper(id shard.ID, slot Slot) *Keeper { return &k.Roster[k.Racks[id].Keepers[slot]] }

// Previous returns who kept a slot before its keeper did, or the keeper itself if that one has been forgotten.
func (k *Keepers) Previous(id shard.ID, slot Slot) *Keeper {
	return &k.Roster[k.Racks[id].Previous[slot]]
}

// StandIn returns the slot whose keeper stands in for another's after so many terms. That keeper was drawn by stake
// like any other, and its successor inherits the duty, so stand-ins need no draws or state of their own.
func StandIn(slot Slot, terms int) Slot { return slot + Slot(terms) }

// Slots returns the slots of a shard that a validator keeps.
func (k *Keepers) Slots(id shard.ID, validator common.Address) (slots SlotSet) {
	if place, listed := k.find(validator); listed {
		for slot, keeper := range &k.Racks[id].Keepers {
			if int(keeper) == place {
				slots.Add(Slot(slot))
			}
		}
	}
	return slots
}

// Involves reports whether a validator keeps any slot of a shard, or was the last to before its keeper.
func (k *Keepers) Involves(id shard.ID, validator common.Address) bool {
	place, listed := k.find(validator)
	return listed && (slices.Contains(k.Racks[id].Keepers[:], uint32(place)) || slices.Contains(k.Racks[id].Previous[:], uint32(place)))
}

// Settled reports whether a shard's slots follow the stake: no forced draw is owed, and no more in turn than
// the everyday movement of stake keeps owing.
func (k *Keepers) Settled(id shard.ID) bool {
	const everydayDraws = MaxDraws / 4
	rack := &k.Racks[id]
	return rack.Owed < everydayDraws*wholeDraw && !slices.ContainsFunc(rack.Keepers[:], func(place uint32) bool { return k.Roster[place].Stake == 0 })
}

func (k *Keepers) find(validator common.Address) (int, bool) {
	return slices.BinarySearchFunc(k.Roster, validator, func(keeper Keeper, a common.Address) int { return keeper.Address.Cmp(a) })
}
