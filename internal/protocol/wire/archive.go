package wire

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

// Segment is the segment that a proposal seals.
type Segment struct {
	Item Item
	Data []byte
}

// Pieces is those pieces of a sealed segment that were asked for and that the sender has, up to [archive.Needed].
type Pieces struct {
	Item   Item
	Pieces []*archive.Piece
}

// Kept is a validator's word on all that it has of the archive, in the epoch that a block opened.
// It replaces its earlier ones, so receipts cost the same however many segments are sealed.
type Kept struct {
	Opening epoch.Height
	Serial  uint64 // orders one validator's in an epoch
	Claims  []Claim
}

// MaxClaims of a [Kept] are about one shard.
const MaxClaims = 4

// Claim says that its author has some slots' pieces of each of a shard's first so many segments.
type Claim struct {
	Shard    shard.ID
	Segments uint64
	Slots    archive.SlotSet
}

// Needs implements [Anchored].
func (m *Kept) Needs() epoch.Height { return m.Opening }
