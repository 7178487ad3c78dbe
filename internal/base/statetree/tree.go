// Package statetree commits to a shard's accounts with a compact binary Merkle tree.
//
// An account's key is the SHA-256 of its address, and its leaf sits at the shortest prefix of that
// key which no other account shares. The tree therefore depends only on the accounts, and not on
// the order in which they came. Accounts are never deleted.
//
// A witness is a tree with the subtrees that do not matter cut down to their hashes. The partial
// tree read from it is read and updated like the full one, and reaches the same root.
package statetree

import (
	"errors"
	"fmt"
	"iter"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// ErrUnproved means that a partial tree shows an account neither present nor absent.
var ErrUnproved = errors.New("the witness does not cover the account")

// Account is the state of one address.
type Account struct {
	Nonce   uint64
	Balance coin.Amount
}

// Entry is an account with its address.
type Entry struct {
	Address common.Address
	Account
}

// Tree is an immutable set of accounts, safe for concurrent use. Its versions share the nodes that
// they have in common. The zero value is the empty tree.
type Tree struct{ root node }

// Root returns the hash that commits to every account.
func (t Tree) Root() common.Hash { return hashOf(t.root) }

// Get returns an account, which is zero if it is absent. The only error is [ErrUnproved].
func (t Tree) Get(address common.Address) (Account, error) {
	k := keyOf(address)
	for at, depth := t.root, 0; ; depth++ {
		switch n := at.(type) {
		case *branch:
			at = n.children[k.bit(depth)]
			continue
		case *stub:
			return Account{}, unproved(address)
		case *leaf:
			if n.Address == address {
				return n.Account, nil
			}
		}
		return Account{}, nil
	}
}

// All yields the accounts in order of key. A partial tree yields those that it shows.
func (t Tree) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) { walk(t.root, yield) }
}

func walk(at node, yield func(Entry) bool) bool {
	switch n := at.(type) {
	case *branch:
		return walk(n.children[0], yield) && walk(n.children[1], yield)
	case *leaf:
		return yield(n.Entry)
	}
	return true
}

func unproved(address common.Address) error { return fmt.Errorf("%w %s", ErrUnproved, address) }
