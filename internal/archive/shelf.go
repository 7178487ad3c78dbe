package archive

import (
	"errors"

	"github.com/dbscp/dbscp/shard"
)

// StandIns is how many stand-ins a slot can have: one more for each term that a piece goes without a receipt.
const StandIns = 3

// Shelf is how far a creation shard is sealed: its blocks above Past, and up to Sealed.
//
// Sealed rises. Past is zero but on a chain that began without an archive, where it falls from the block of the switch.
type Shelf struct {
	Past, Sealed shard.Height
	// Data is the last block with a transfer or a credit. A block that only seals calls for no seal of its own.
	Data shard.Height
	// Ripening is Data as it was when this epoch began, and Ripe when the last one did.
	Ripening, Ripe shard.Height

	// Short is set once a segment of the past that is not full has been sealed in this epoch.
	Short bool

	Segments, Bytes uint64
	// Aged is Segments as it was when this term began, and each of the few before it.
	Aged [StandIns + 1]uint64
}

// NewShelf returns the shelf of a shard that already has some blocks.
func NewShelf(height shard.Height) Shelf { return Shelf{Past: height, Sealed: height} }

// Has reports whether a block is sealed.
func (s *Shelf) Has(h shard.Height) bool { return s.Past < h && h <= s.Sealed }

// Due reports whether data has waited long enough to be sealed however little of it there is.
func (s *Shelf) Due() bool { return s.Sealed < s.Ripe }

// Check reports why a seal cannot be next in a shard whose last final block is at a height. Each segment costs every keeper
// a file, so in each direction an epoch has one at most that is not full: going forward it must take all that is due.
// The one that ends the past is free of that, or a faulty leader could keep it waiting.
func (s *Shelf) Check(seal *Seal, tip shard.Height) error {
	switch {
	case !seal.wellFormed() || seal.Number != s.Segments:
		return errors.New("the seal is malformed, or not the shard's next")
	case seal.Last == s.Past && s.Short && !seal.full() && seal.First > 1:
		return errors.New("the seal's segment of the past is not full, and this epoch has had one such")
	case seal.Last == s.Past:
		return nil
	case seal.First != s.Sealed+1 || seal.Last > tip || s.Data <= s.Sealed:
		return errors.New("the seal's blocks are not the next that wait for one")
	case !seal.full() && (!s.Due() || seal.Last < s.Ripe):
		return errors.New("the seal's segment is neither full nor due")
	}
	return nil
}

// Add takes a seal that [Shelf.Check] has accepted.
func (s *Shelf) Add(seal *Seal) {
	if seal.Last == s.Past {
		s.Past, s.Short = seal.First-1, s.Short || !seal.full()
	} else {
		s.Sealed = seal.Last
	}
	s.Segments, s.Bytes = s.Segments+1, s.Bytes+seal.Bytes
}

// Age moves a shelf on to the epoch that opens, and perhaps with it to a new term.
func (c *Closing) Age(s *Shelf) {
	s.Ripe, s.Ripening, s.Short = s.Ripening, s.Data, false
	if c.endsTerm() {
		copy(s.Aged[1:], s.Aged[:])
		s.Aged[0] = s.Segments
	}
}
