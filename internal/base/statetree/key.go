package statetree

import (
	"bytes"
	"crypto/sha256"

	"github.com/ethereum/go-ethereum/common"
)

// key is the path to an account, most significant bit first.
type key common.Hash

func keyOf(address common.Address) key { return sha256.Sum256(address[:]) }

// bit returns the child that k takes at a branch of the given depth.
func (k *key) bit(depth int) int { return int(k[depth/8] >> (7 - depth%8) & 1) }

// position locates a subtree.
type position struct {
	prefix key // zero from bit depth on, so it is the lowest key that the subtree can hold
	depth  int
}

func (p position) child(side int) position {
	p.prefix[p.depth/8] |= byte(side) << (7 - p.depth%8)
	p.depth++
	return p
}

// compare returns -1, 0 or +1 as the subtree is wholly below k, on k's path, or wholly above k.
func (p position) compare(k key) int {
	whole := p.depth / 8
	if whole < len(k) {
		k[whole] &^= 0xff >> (p.depth % 8)
		clear(k[whole+1:])
	}
	return bytes.Compare(p.prefix[:], k[:])
}

// target is an account that an operation is on its way to.
type target struct {
	key   key
	index int // in the operation's argument
}

// split reorders targets in place, and returns those that take each child of a branch.
func split(targets []target, depth int) [2][]target {
	left := 0
	for i := range targets {
		goesLeft := 1 - targets[i].key.bit(depth)
		targets[left], targets[i] = targets[i], targets[left]
		left += goesLeft
	}
	return [2][]target{targets[:left], targets[left:]}
}

// KeyOf returns an account's key, which is its place in the order of chunks.
func KeyOf(address common.Address) common.Hash { return common.Hash(keyOf(address)) }
