package statetree

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// bytesPerBranch limits the memory that a forged witness can claim. A branch can cost its sender
// one byte, so until the root is checked only one is kept for this many bytes of witness.
// A real witness has 16 or more, unless its addresses were ground to share long prefixes.
const bytesPerBranch = 8

var errTruncated = errors.New("it is cut short")

// FromWitness returns the partial tree that a witness shows, if that has the given root.
func FromWitness(root common.Hash, witness []byte) (Tree, error) {
	r := reader{rest: witness, spareBranches: keyBits + len(witness)/bytesPerBranch}
	t, err := r.tree(root)
	if err == nil && r.spareBranches < 0 {
		r = reader{rest: witness, spareBranches: math.MaxInt}
		t, _ = r.tree(root) // the same bytes, which have just passed
	}
	if err != nil {
		return Tree{}, fmt.Errorf("bad witness: %w", err)
	}
	return t, nil
}

type reader struct {
	rest          []byte
	spareBranches int // once negative, branches are hashed and dropped
}

func (r *reader) tree(root common.Hash) (Tree, error) {
	header, err := r.take(1)
	if err != nil {
		return Tree{}, err
	}
	n, err := r.node(kind(header[0]), position{})
	switch {
	case err != nil:
		return Tree{}, err
	case len(r.rest) > 0:
		return Tree{}, errors.New("it has trailing bytes")
	case hashOf(n) != root:
		return Tree{}, errors.New("it is of another root")
	}
	return Tree{n}, nil
}

func (r *reader) node(k kind, at position) (node, error) {
	switch k {
	case emptyKind:
		return nil, nil
	case stubKind:
		return r.stub()
	case leafKind:
		return r.leaf(at)
	case branchKind:
		return r.branch(at)
	}
	return nil, errors.New("a node is of no known kind")
}

func (r *reader) stub() (node, error) {
	hash, err := r.take(common.HashLength)
	if err != nil {
		return nil, err
	}
	if common.Hash(hash) == emptyHash {
		return nil, errors.New("an empty subtree is hidden")
	}
	return &stub{common.Hash(hash)}, nil
}

func (r *reader) leaf(at position) (node, error) {
	address, err := r.take(common.AddressLength)
	if err != nil {
		return nil, err
	}
	e := Entry{Address: common.Address(address)}
	if at.compare(keyOf(e.Address)) != 0 {
		return nil, errors.New("a leaf is off its own path")
	}
	if e.Nonce, err = r.nonce(); err != nil {
		return nil, err
	}
	if e.Balance, err = r.balance(); err != nil {
		return nil, err
	}
	return newLeaf(e), nil
}

func (r *reader) nonce() (uint64, error) {
	nonce, size := binary.Uvarint(r.rest)
	if size <= 0 || size > 1 && r.rest[size-1] == 0 {
		return 0, errors.New("a nonce is malformed")
	}
	r.rest = r.rest[size:]
	return nonce, nil
}

func (r *reader) balance() (coin.Amount, error) {
	size, err := r.take(1)
	if err != nil {
		return coin.Amount{}, err
	}
	digits, err := r.take(int(size[0]))
	if err != nil {
		return coin.Amount{}, err
	}
	var padded [32]byte
	if len(digits) > len(padded) || len(digits) > 0 && digits[0] == 0 {
		return coin.Amount{}, errors.New("a balance is malformed")
	}
	copy(padded[len(padded)-len(digits):], digits)
	return coin.FromBytes32(padded), nil
}

func (r *reader) branch(at position) (node, error) {
	if at.depth == keyBits {
		return nil, errors.New("it is deeper than a key is long")
	}
	header, err := r.take(1)
	if err != nil {
		return nil, err
	}
	kinds := [2]kind{kind(header[0] >> kindBits), kind(header[0] % (1 << kindBits))}
	switch kinds {
	case [2]kind{emptyKind, emptyKind}, [2]kind{emptyKind, leafKind}, [2]kind{leafKind, emptyKind}:
		return nil, errors.New("a branch holds fewer than two accounts")
	}
	var children [2]node
	for side, k := range kinds {
		if children[side], err = r.node(k, at.child(side)); err != nil {
			return nil, err
		}
	}
	b := newBranch(children)
	if r.spareBranches--; r.spareBranches < 0 {
		return &stub{b.hash}, nil
	}
	return b, nil
}

func (r *reader) take(n int) ([]byte, error) {
	if len(r.rest) < n {
		return nil, errTruncated
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken, nil
}
