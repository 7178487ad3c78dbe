package shard

import (
	"iter"
	"math/bits"
)

// Set is a bitmap of shards: shard i is bit i%8 of byte i/8. It has no trailing zero byte,
// so equal sets are equal bytes. Nil is the empty set.
type Set []byte

// With returns a copy of s that includes id.
func (s Set) With(id ID) Set {
	with := make(Set, max(len(s), int(id/8)+1))
	copy(with, s)
	with[id/8] |= 1 << (id % 8)
	return with
}

// Has reports whether id is in s.
func (s Set) Has(id ID) bool { return int(id/8) < len(s) && s[id/8]&(1<<(id%8)) != 0 }

// All yields the shards of s in ascending order.
func (s Set) All() iter.Seq[ID] {
	return func(yield func(ID) bool) {
		for i := range min(8*len(s), int(MaxCount)) {
			if s.Has(ID(i)) && !yield(ID(i)) {
				return
			}
		}
	}
}

// Len returns the number of shards in s.
func (s Set) Len() (n int) {
	for _, b := range s {
		n += bits.OnesCount8(b)
	}
	return n
}

// Valid reports whether s is canonical and names only shards that exist.
func (s Set) Valid(n Count) bool {
	if len(s) == 0 {
		return true
	}
	last := len(s) - 1
	return s[last] != 0 && 8*last+bits.Len8(s[last]) <= int(n)
}
