package cert

import "iter"

// Member is a validator's index in an epoch's table.
type Member uint32

// Bitmap is a set of the members of one table. It has exactly one bit for each, rounded up to bytes.
type Bitmap []byte

// NewBitmap returns the empty set for a table of the given size.
func NewBitmap(size int) Bitmap { return make(Bitmap, (size+7)/8) }

// Has reports whether m is in the set.
func (b Bitmap) Has(m Member) bool { return int(m/8) < len(b) && b[m/8]&(1<<(m%8)) != 0 }

// Add puts m, which must be in the table, in the set.
func (b Bitmap) Add(m Member) { b[m/8] |= 1 << (m % 8) }

// All yields the members in ascending order.
func (b Bitmap) All() iter.Seq[Member] {
	return func(yield func(Member) bool) {
		for m := range Member(8 * len(b)) {
			if b.Has(m) && !yield(m) {
				return
			}
		}
	}
}

// Fits reports whether b is a set for a table of exactly this size.
func (b Bitmap) Fits(size int) bool {
	return len(b) == (size+7)/8 && (size%8 == 0 || b[len(b)-1]>>(size%8) == 0)
}
