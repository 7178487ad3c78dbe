package merkle

import "github.com/ethereum/go-ethereum/common"

// Path proves that a leaf is in a list.
//
// A root does not fix the length of its list: one run of hashes can fit several pairs of Index
// and Size. Where the position matters, take Size from a trusted source or put the position in the leaf.
type Path struct {
	Index, Size uint64
	Hashes      []common.Hash // siblings, from the leaf up
}

// Root returns the root that the path leads to from a leaf hash, and whether the path is well formed.
func (p Path) Root(leaf common.Hash) (common.Hash, bool) {
	if p.Index >= p.Size {
		return common.Hash{}, false
	}
	hash, siblings := leaf, p.Hashes
	for index, last := p.Index, p.Size-1; last > 0; index, last = index/2, last/2 {
		if index^1 > last {
			continue
		}
		if len(siblings) == 0 {
			return common.Hash{}, false
		}
		if index%2 == 0 {
			hash = node(hash, siblings[0])
		} else {
			hash = node(siblings[0], hash)
		}
		siblings = siblings[1:]
	}
	if len(siblings) > 0 {
		return common.Hash{}, false
	}
	return hash, true
}
