package statetree

import (
	"bytes"
	"encoding/binary"

	"github.com/ethereum/go-ethereum/common"
)

// A witness is the kind of the root, in one byte, and then the nodes in preorder:
//
//	empty   nothing
//	stub    its hash
//	leaf    the address, the nonce as a uvarint, the length of the balance, the balance big-endian
//	branch  one byte, left kind<<kindBits | right kind, and then its children
//
// Numbers take as few bytes as they can.
type kind byte

const (
	emptyKind kind = iota
	stubKind
	leafKind
	branchKind

	kindBits = 2
)

// Witness proves each address present or absent, in bytes that depend only on the set of addresses.
// A partial tree proves as much of that as it covers.
func (t Tree) Witness(addresses []common.Address) []byte {
	targets := make([]target, len(addresses))
	for i, address := range addresses {
		targets[i].key = keyOf(address)
	}
	var w writer
	return w.witness(func() kind { return w.paths(t.root, 0, targets) })
}

// writer builds a witness. Each method that writes a subtree returns its kind, for its parent to record.
type writer struct{ out []byte }

func (w *writer) witness(root func() kind) []byte {
	w.out = []byte{0}
	rootKind := root()
	w.out[0] = byte(rootKind)
	return w.out
}

// paths writes as much of a subtree as leads to the targets.
func (w *writer) paths(at node, depth int, targets []target) kind {
	if len(targets) > 0 {
		switch n := at.(type) {
		case *leaf:
			return w.leaf(n)
		case *branch:
			sides := split(targets, depth)
			return w.branch(func(side int) kind { return w.paths(n.children[side], depth+1, sides[side]) })
		}
	}
	return w.hide(at)
}

func (w *writer) hide(n node) kind {
	if n == nil {
		return emptyKind
	}
	hash := n.digest()
	w.out = append(w.out, hash[:]...)
	return stubKind
}

func (w *writer) leaf(l *leaf) kind {
	padded := l.Balance.Bytes32()
	balance := bytes.TrimLeft(padded[:], "\x00")
	w.out = binary.AppendUvarint(append(w.out, l.Address[:]...), l.Nonce)
	w.out = append(append(w.out, byte(len(balance))), balance...)
	return leafKind
}

func (w *writer) branch(child func(side int) kind) kind {
	header := len(w.out)
	w.out = append(w.out, 0)
	left, right := child(0), child(1)
	w.out[header] = byte(left<<kindBits | right)
	return branchKind
}
