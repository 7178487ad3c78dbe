package archivist

import (
	"maps"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// claims is what the keepers say that they have. A word counts in its own epoch and the next.
type claims struct {
	*node
	keepers *archive.Keepers // that the rest is of
	since   time.Time        // when the node began to listen
	words   map[common.Address]*word
	tallies []*tally // by shard; nil until it is needed, and when it is out of date

	// Keepers have had time to pull and announce the first so many segments of each shard, and are given it for some more.
	mature, maturing []uint64
	matured          time.Time
	prompt           []epoch.Number // by shard: the last in which its keepers were, or the node could not tell
}

// word is a validator's latest [wire.Kept].
type word struct {
	epoch  epoch.Number
	serial uint64
	claims []wire.Claim
}

func newClaims(n *node) *claims {
	shards := n.head.Shards().Creation()
	return &claims{
		node: n, words: map[common.Address]*word{}, tallies: make([]*tally, shards),
		mature: make([]uint64, shards), maturing: make([]uint64, shards), prompt: make([]epoch.Number, shards),
	}
}

// follow takes up the keepers of a new epoch.
func (c *claims) follow() {
	s := c.head.State()
	if c.keepers == s.Keepers {
		return
	}
	if c.keepers == nil {
		c.since = c.host.Now()
	}
	c.keepers = s.Keepers
	maps.DeleteFunc(c.words, func(_ common.Address, w *word) bool { return w.epoch+1 < s.Current.Number })
	clear(c.tallies)
}

func (c *claims) tick() {
	c.follow()
	clear(c.tallies) // who is in reach changes with no event
	behind := c.peers.Behind()
	if behind {
		c.since = c.host.Now()
	}
	now := c.head.State().Current.Number
	for id, last := range c.prompt {
		if last != now && (behind || c.mature[id] == 0 || c.tally(shard.ID(id)).prompt) {
			c.prompt[id] = now
		}
	}
	if c.elapsed(c.matured, graceTurns*c.turn()) {
		c.matured = c.host.Now()
		for id := range c.mature {
			c.mature[id], c.maturing[id] = c.maturing[id], c.shelf(shard.ID(id)).Segments
		}
	}
}

// stalled reports whether a shard's keepers have been short of receipts for a whole term. A stand-in takes a slot
// from the first segment on, which is too much to set about whenever a large keeper restarts.
func (c *claims) stalled(id shard.ID) bool {
	return c.mature[id] > 0 && uint64(c.head.State().Current.Number-c.prompt[id]) > c.head.Chain().Term
}

// informed reports whether the node has listened for long enough to take a keeper's silence for what it is.
func (c *claims) informed() bool { return c.elapsed(c.since, (repeatTurns+graceTurns)*c.turn()) }

// note takes a validator's word of this epoch, and reports whether it is news. It keeps only what is about shards
// in which that validator has or had a slot, so that identities without one cost nothing.
func (c *claims) note(validator common.Address, m *wire.Kept) bool {
	s := c.head.State()
	if old := c.words[validator]; old != nil && old.epoch == s.Current.Number && old.serial >= m.Serial {
		return false
	}
	w := &word{epoch: s.Current.Number, serial: m.Serial}
	for _, claim := range m.Claims {
		if s.Keepers.Involves(claim.Shard, validator) {
			w.claims = append(w.claims, claim)
		}
	}
	c.words[validator] = w
	clear(c.tallies)
	return true
}

// count returns of how many of a shard's first segments a keeper says that it has a slot's piece.
func (c *claims) count(keeper *archive.Keeper, id shard.ID, slot archive.Slot) (segments uint64) {
	if w := c.words[keeper.Address]; w != nil {
		for _, claim := range w.claims {
			if claim.Shard == id && claim.Slots.Has(slot) {
				segments = max(segments, claim.Segments)
			}
		}
	}
	return segments
}

// candidates returns who may have a slot's pieces: its keeper, the one before, and its stand-ins.
func (c *claims) candidates(id shard.ID, slot archive.Slot) []*archive.Keeper {
	k := c.head.State().Keepers
	keepers := []*archive.Keeper{k.Keeper(id, slot), k.Previous(id, slot)}
	for terms := 1; terms <= archive.StandIns; terms++ {
		keepers = append(keepers, k.Keeper(id, archive.StandIn(slot, terms)))
	}
	return keepers
}

// holders returns the other nodes that say that they have some of a segment's slots, and those that should have them.
func (c *claims) holders(s segment, slots archive.SlotSet) (claiming, bound []link.Peer) {
	for slot := range slots.All() {
		for i, keeper := range c.candidates(s.shard, slot) {
			switch id, listed := c.nodeOf(keeper); {
			case !listed:
			case c.count(keeper, s.shard, slot) > s.Number:
				claiming = append(claiming, id)
			case i < 2:
				bound = append(bound, id)
			}
		}
	}
	bound = slices.DeleteFunc(c.peers.Others(bound), func(id link.Peer) bool { return slices.Contains(claiming, id) })
	return c.peers.Others(claiming), bound
}
