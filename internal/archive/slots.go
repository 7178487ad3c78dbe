package archive

import (
	"iter"
	"math/bits"
)

const (
	// Slots is how many pieces a segment has.
	Slots = 256
	// Needed of them rebuild it. Those of the first so many slots are the segment as it is.
	Needed = 128
	// Receipts is how many slots' keepers must say that they have a segment before its holders drop it.
	// If the keepers of a third of all slots lie, 18 pieces are still to spare.
	Receipts = 232
)

// Slot numbers a segment's pieces.
type Slot uint8

// SlotSet is a bitmap of slots: slot i is bit i%8 of byte i/8.
type SlotSet [Slots / 8]byte

// Every is all the slots.
var Every = Run(0, Slots)

// Run returns the slots from first up to end, which is left out.
func Run(first, end int) (run SlotSet) {
	for slot := first; slot < end; slot++ {
		run.Add(Slot(slot))
	}
	return run
}

// Add puts a slot in the set.
func (s *SlotSet) Add(slot Slot) { s[slot/8] |= 1 << (slot % 8) }

// Has reports whether a slot is in the set.
func (s SlotSet) Has(slot Slot) bool { return s[slot/8]&(1<<(slot%8)) != 0 }

// Empty reports whether the set has no slot.
func (s SlotSet) Empty() bool { return s == SlotSet{} }

// Len returns the number of slots in the set.
func (s SlotSet) Len() (n int) {
	for _, b := range s {
		n += bits.OnesCount8(b)
	}
	return n
}

// All yields the slots in ascending order.
func (s SlotSet) All() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for i, b := range s {
			for ; b != 0; b &= b - 1 {
				if !yield(Slot(8*i + bits.TrailingZeros8(b))) {
					return
				}
			}
		}
	}
}

// Without returns the slots that are not in another set.
func (s SlotSet) Without(t SlotSet) SlotSet {
	for i := range s {
		s[i] &^= t[i]
	}
	return s
}
