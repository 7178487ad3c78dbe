package store

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// undo is what a tx block replaced. It is one value for the whole block, since a key for each account
// would slow every write down, and the history index already says which block to look in.
type undo struct {
	Final  epoch.Height
	Cursor relaytx.Position
	Before rlp.RawValue // the accounts that the block touched; a search by the fields above does not decode them
}

// undoSpan is the run of a shard's blocks that all have their undo.
type undoSpan struct {
	Tail ShardTail
	Head shard.Height
}

func undoKey(id shard.ID, h shard.Height) []byte { return shardKey(keyUndo, id, number(h)) }

func (u *undo) accounts() ([]statetree.Entry, error) {
	before, err := decode[[]statetree.Entry](key(keyUndo), u.Before)
	if err != nil {
		return nil, err
	}
	return *before, nil
}

// account decodes only the entry that it wants, of thousands.
func (u *undo) account(address common.Address) (statetree.Account, error) {
	entries, err := rlp.NewListIterator(u.Before)
	for err == nil && entries.Next() {
		if !bytes.Contains(entries.Value(), address[:]) {
			continue
		}
		var e *statetree.Entry
		if e, err = codec.Decode[statetree.Entry](entries.Value()); err == nil && e.Address == address {
			return e.Account, nil
		}
	}
	return statetree.Account{}, fmt.Errorf("%w: the undo of a block that touched %v lacks it", ErrDamaged, address)
}

// newUndo runs a block backwards from the accounts after it.
func (s *Store) newUndo(header *hashchain.HashBlock, final epoch.Height, bundles []*relaytx.Bundle, txs []*transfer.Tx, after func(common.Address) statetree.Account) (*undo, error) {
	before, places := make([]statetree.Entry, 0, len(txs)), make(map[common.Address]int, len(txs))
	account := func(address common.Address) *statetree.Account {
		i, seen := places[address]
		if !seen {
			i, places[address] = len(before), len(before)
			before = append(before, statetree.Entry{Address: address, Account: after(address)})
		}
		return &before[i].Account
	}
	credits := make([]relaytx.Relay, 0, len(txs)+relaytx.Count(bundles))
	for _, b := range bundles {
		credits = append(credits, b.Relays...)
	}
	// Debits are given back first, so that no balance passes below zero on the way.
	for _, tx := range txs {
		sender := account(tx.From)
		sender.Nonce, sender.Balance = min(sender.Nonce, tx.Nonce), sender.Balance.Plus(tx.Value).Plus(tx.Fee)
		if txchain.Destination(s.Chain().Shards, tx.To) == header.Shard {
			credits = append(credits, relaytx.Relay{To: tx.To, Amount: tx.Value})
		}
	}
	for i := range credits {
		receiver, covered := account(credits[i].To), false
		if receiver.Balance, covered = receiver.Balance.Sub(credits[i].Amount); !covered {
			return nil, fmt.Errorf("%w: block %d of shard %d paid %v more than it then had", ErrDamaged, header.Height, header.Shard, credits[i].To)
		}
	}
	return &undo{final, header.Credit.Cursor, codec.Encode(before)}, nil
}

func (s *Store) undoOf(header *hashchain.HashBlock, final epoch.Height, r *txchain.Result) (*undo, error) {
	changed := make(map[common.Address]*statetree.Account, len(r.Changes))
	for i := range r.Changes {
		changed[r.Changes[i].Address] = &r.Changes[i].Account
	}
	return s.newUndo(header, final, r.Bundles, r.Transactions, func(address common.Address) statetree.Account {
		if a := changed[address]; a != nil {
			return *a
		}
		a, _ := r.Tree.Get(address) // the tree that a block ran on proves all that it touched
		return a
	})
}

// undoEntries returns the undo of a shard's next block, and the span that ends with it.
func (s *Store) undoEntries(header *hashchain.HashBlock, final epoch.Height, r *txchain.Result) ([]disk.Entry, error) {
	u, err := s.undoOf(header, final, r)
	if err != nil {
		return nil, err
	}
	span, err := s.undoSpan(header.Shard)
	span.Head = header.Height
	return []disk.Entry{entry(undoKey(header.Shard, header.Height), u), entry(shardKey(keyUndoSpan, header.Shard), &span)}, err
}

// undoSpan returns the span that ends at a shard's head. It is empty if the head got there with no
// undo: by a leap, while the state was being fetched, or under a release that wrote none.
func (s *Store) undoSpan(id shard.ID) (undoSpan, error) {
	head, err := s.ShardHead(id)
	if errors.Is(err, disk.ErrNotFound) {
		return undoSpan{}, nil
	} else if err != nil {
		return undoSpan{}, err
	}
	span, err := read[undoSpan](s, shardKey(keyUndoSpan, id))
	if errors.Is(err, disk.ErrNotFound) || err == nil && span.Head < head.Height {
		return undoSpan{ShardTail{head.Height, head.Final}, head.Height}, nil
	} else if err != nil {
		return undoSpan{}, err
	}
	return *span, nil
}

// UndoTail returns the block of a shard back to which [Store.AccountsAt] reaches.
func (s *Store) UndoTail(id shard.ID) (ShardTail, error) {
	span, err := s.undoSpan(id)
	return span.Tail, err
}

// CheckUndo reports damage to the undo of a stored block, if it should have one. Its accounts can be
// checked only against the result of executing the block, which may be nil.
func (s *Store) CheckUndo(header *hashchain.HashBlock, final epoch.Height, r *txchain.Result) error {
	tail, err := s.UndoTail(header.Shard)
	if err != nil {
		return err
	}
	stored, err := read[undo](s, undoKey(header.Shard, header.Height))
	if errors.Is(err, disk.ErrNotFound) && header.Height <= tail.Height {
		return nil
	} else if err != nil {
		return required(err, "its undo")
	}
	if _, err := s.db.Get(shardKey(keyUndoSpan, header.Shard)); err != nil { // which is written with every undo
		return required(err, "the span of the shard's undos")
	}
	want := &undo{final, header.Credit.Cursor, stored.Before}
	if r != nil {
		want, err = s.undoOf(header, final, r)
	}
	if err == nil && !bytes.Equal(codec.Encode(stored), codec.Encode(want)) {
		err = fmt.Errorf("%w: its undo is not what the block yields", ErrDamaged)
	}
	return err
}
