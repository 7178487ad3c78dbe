package store

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// A step of a rewind ends after so many blocks, or about a full block's worth of accounts.
const (
	rewindBlocks = 256
	rewindBytes  = 128 << 10
)

// Rewind runs a shard's tx chain backwards, to work out the undos of blocks that were stored with
// none. One goroutine at a time uses it.
type Rewind struct {
	s      *Store
	id     shard.ID
	height shard.Height // that it has got back to
	tree   statetree.Tree
	undone map[common.Address]statetree.Account // where the state of that height differs from the tree
}

// Rewound is one step of a rewind.
type Rewound struct {
	id    shard.ID
	from  shard.Height
	to    ShardTail
	undos []disk.Entry
}

// Rewind starts from a shard's whole state at a height.
func (s *Store) Rewind(id shard.ID, h shard.Height, tree statetree.Tree) *Rewind {
	return &Rewind{s, id, h, tree, map[common.Address]statetree.Account{}}
}

// Height returns the block that the next step undoes first.
func (r *Rewind) Height() shard.Height { return r.height }

// Step goes some way back towards a tail, and writes nothing. It returns nil if the next block is not here.
func (r *Rewind) Step(tail ShardTail) (*Rewound, error) {
	step, size := &Rewound{id: r.id, from: r.height}, 0
	for r.height > tail.Height && step.from-r.height < rewindBlocks && size < rewindBytes {
		u, err := read[undo](r.s, undoKey(r.id, r.height))
		if errors.Is(err, disk.ErrNotFound) {
			if u, err = r.derive(); errors.Is(err, disk.ErrNotFound) {
				break
			} else if err == nil {
				step.undos = append(step.undos, entry(undoKey(r.id, r.height), u))
			}
		}
		if err != nil {
			return nil, err
		}
		before, err := u.accounts()
		if err != nil {
			return nil, err
		}
		for _, e := range before {
			r.undone[e.Address] = e.Account
		}
		r.height--
		step.to, size = ShardTail{r.height, u.Final - 1}, size+len(u.Before)
	}
	switch r.height {
	case step.from:
		return nil, nil
	case 0:
		step.to.Final = 0
	case tail.Height:
		step.to.Final = min(step.to.Final, tail.Final)
	}
	return step, nil
}

func (r *Rewind) derive() (*undo, error) {
	block, err := r.s.TxBlock(r.id, r.height)
	if err != nil {
		return nil, err
	}
	final, err := r.s.Block(block.Final)
	if err != nil {
		return nil, err
	}
	header := final.HashBlock(r.id)
	if header == nil {
		return nil, fmt.Errorf("%w: block %d of shard %d is not on the hash chain", ErrDamaged, r.height, r.id)
	}
	txs, err := block.Recover(r.s.TransferRules(header), header)
	if err != nil {
		return nil, fmt.Errorf("%w: block %d of shard %d: %w", ErrDamaged, r.height, r.id, err)
	}
	return r.s.newUndo(header, block.Final, block.Bundles, txs, func(address common.Address) statetree.Account {
		a, undone := r.undone[address]
		if !undone {
			a, _ = r.tree.Get(address) // a whole tree proves every account
		}
		return a
	})
}

// SaveRewound lowers a shard's [Store.UndoTail] by a step. It does nothing if the step no longer joins
// on, because the shard has leapt or been pruned meanwhile. No other write to the shard may be under way.
func (s *Store) SaveRewound(step *Rewound) error {
	span, err := s.undoSpan(step.id)
	if err != nil || step.from < span.Tail.Height || step.to.Height >= span.Tail.Height {
		return err
	}
	if tail, err := s.ShardTail(step.id); err != nil || step.to.Height < tail.Height {
		return err
	}
	span.Tail = step.to
	return s.db.Write(append(step.undos, entry(shardKey(keyUndoSpan, step.id), &span)))
}
