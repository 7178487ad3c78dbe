package statetree

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/ethereum/go-ethereum/common"
)

// keyBits is the length of a key, and so the greatest depth of a leaf.
const keyBits = 8 * common.HashLength

// The first byte of each preimage keeps one kind of node from passing as another.
const (
	emptyDomain  = 'E'
	leafDomain   = 'L'
	branchDomain = 'B'
)

var emptyHash common.Hash = sha256.Sum256([]byte{emptyDomain})

// node is a subtree: a *leaf, a *branch, a *stub, or nil if it holds no account.
// A node never changes once it is made.
type node interface{ digest() common.Hash }

// leaf is a subtree of one account. It does not keep its key, which is seldom needed
// and would add a third to its size.
type leaf struct {
	hash common.Hash
	Entry
}

// branch is a subtree of two or more accounts, split by the next bit of their keys.
type branch struct {
	hash     common.Hash
	children [2]node
}

// stub is a subtree of one or more accounts of which only the hash is known.
type stub struct{ hash common.Hash }

func (l *leaf) digest() common.Hash   { return l.hash }
func (b *branch) digest() common.Hash { return b.hash }
func (s *stub) digest() common.Hash   { return s.hash }

func hashOf(n node) common.Hash {
	if n == nil {
		return emptyHash
	}
	return n.digest()
}

func newLeaf(e Entry) *leaf {
	balance := e.Balance.Bytes32()
	preimage := make([]byte, 0, 1+common.AddressLength+8+len(balance))
	preimage = append(append(preimage, leafDomain), e.Address[:]...)
	preimage = append(binary.BigEndian.AppendUint64(preimage, e.Nonce), balance[:]...)
	return &leaf{sha256.Sum256(preimage), e}
}

func newBranch(children [2]node) *branch {
	left, right := hashOf(children[0]), hashOf(children[1])
	preimage := [1 + 2*common.HashLength]byte{branchDomain}
	copy(preimage[1:], left[:])
	copy(preimage[1+common.HashLength:], right[:])
	return &branch{sha256.Sum256(preimage[:]), children}
}
