// Package merkle commits to a list with the Merkle tree of RFC 6962, and proves its members.
package merkle

import (
	"crypto/sha256"

	"github.com/ethereum/go-ethereum/common"
)

// The prefixes keep an inner node from passing as a leaf.
const (
	leafPrefix = 0x00
	nodePrefix = 0x01
)

// Leaf returns the hash that stands for data in a list.
func Leaf(data []byte) (hash common.Hash) {
	h := sha256.New()
	h.Write([]byte{leafPrefix})
	h.Write(data)
	h.Sum(hash[:0])
	return hash
}

func node(left, right common.Hash) common.Hash {
	preimage := [1 + 2*common.HashLength]byte{nodePrefix}
	copy(preimage[1:], left[:])
	copy(preimage[1+common.HashLength:], right[:])
	return sha256.Sum256(preimage[:])
}

// Root returns the root of a list of leaf hashes.
func Root(leaves []common.Hash) common.Hash { return NewTree(leaves).Root() }

// Prove returns the path of leaves[index], which must exist. For several paths, use a [Tree].
func Prove(leaves []common.Hash, index int) Path { return NewTree(leaves).Prove(index) }

// Tree keeps every level of a list's tree, so that a path costs no hashing.
type Tree struct {
	levels [][]common.Hash // from the leaves up to the root
}

// NewTree hashes a list of leaf hashes. It keeps the slice, which must not change afterwards.
func NewTree(leaves []common.Hash) *Tree {
	t := &Tree{levels: [][]common.Hash{leaves}}
	for level := leaves; len(level) > 1; {
		level = parents(level)
		t.levels = append(t.levels, level)
	}
	return t
}

// parents pairs up a level. A last node without a sibling moves up unchanged, which gives
// the same tree as the RFC's split at the largest power of two.
func parents(level []common.Hash) []common.Hash {
	above := make([]common.Hash, 0, (len(level)+1)/2)
	for ; len(level) >= 2; level = level[2:] {
		above = append(above, node(level[0], level[1]))
	}
	return append(above, level...)
}

// Root returns the tree's root. That of an empty list is the SHA-256 of nothing.
func (t *Tree) Root() common.Hash {
	top := t.levels[len(t.levels)-1]
	if len(top) == 0 {
		return sha256.Sum256(nil)
	}
	return top[0]
}

// Prove returns the path of the leaf at index, which must exist.
func (t *Tree) Prove(index int) Path {
	size := len(t.levels[0])
	if index < 0 || index >= size {
		panic("merkle: no leaf at that index")
	}
	path := Path{Index: uint64(index), Size: uint64(size), Hashes: make([]common.Hash, 0, len(t.levels)-1)}
	for _, level := range t.levels {
		if sibling := index ^ 1; sibling < len(level) {
			path.Hashes = append(path.Hashes, level[sibling])
		}
		index /= 2
	}
	return path
}
