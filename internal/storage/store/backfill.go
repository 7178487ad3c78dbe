package store

import (
	"errors"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// A node that joins by leaps starts each chain near its end, and fills in the history behind.

// Tail returns the lowest height from which every beacon block is here. It is 0 once they all are.
func (s *Store) Tail() (epoch.Height, error) {
	tail, err := read[epoch.Height](s, key(keyTail))
	if err != nil {
		return 0, required(err, "the tail")
	}
	return *tail, nil
}

// Land makes a block that opens an epoch both the head and the tail of the hash chain.
func (s *Store) Land(t *hashchain.Transition, decision *hashchain.Decision, keys Keys) error {
	s.chain.Store(t.State.Chain())
	if err := s.writeInParts(keyEntries([]Keys{keys})); err != nil {
		return err
	}
	return s.db.Write(append(beaconEntries(t, decision), entry(key(keyTail), t.Block.Height)))
}

// Prepend stores the blocks just below the tail, in descending order, with their epoch's key proofs.
// If the first opens an epoch, opened is the state after it.
func (s *Store) Prepend(blocks []*hashchain.Block, keys Keys, opened *hashchain.State) (tail epoch.Height, err error) {
	if len(blocks) == 0 {
		return s.Tail()
	}
	batch := keyEntries([]Keys{keys})
	if opened != nil {
		batch = append(batch, entry(key(keySnapshot, number(opened.Current.Number)), opened))
	}
	for _, b := range blocks {
		batch, tail = append(batch, blockEntries(b)...), b.Height
	}
	if tail == 1 {
		tail = 0 // genesis is always here
	}
	return tail, s.writeInParts(append(batch, entry(key(keyTail), tail)))
}

// ShardTail is the start of a stored tx chain. The zero value means that it starts at genesis.
type ShardTail struct {
	Height shard.Height // the highest block that is not here
	Final  epoch.Height // that block was final at or below this beacon height
}

// ShardTail returns the start of a shard's tx chain.
func (s *Store) ShardTail(id shard.ID) (ShardTail, error) {
	tail, err := read[ShardTail](s, shardKey(keyShardTail, id))
	if errors.Is(err, disk.ErrNotFound) {
		return ShardTail{}, nil
	} else if err != nil {
		return ShardTail{}, err
	}
	return *tail, nil
}

// LandShard starts a shard's tx chain afresh, after a head whose state is still to be fetched.
func (s *Store) LandShard(id shard.ID, head *ShardHead) (ShardTail, error) {
	tail := ShardTail{head.Height, head.Final}
	return tail, s.db.Write([]disk.Entry{entry(shardKey(keyShardHead, id), head), entry(shardKey(keyShardTail, id), &tail)})
}

// Fill stores a chunk of a shard's accounts, and the head that says how far they reach.
func (s *Store) Fill(id shard.ID, head *ShardHead, accounts []statetree.Entry) error {
	return s.db.Write(append(accountEntries(id, accounts), entry(shardKey(keyShardHead, id), head)))
}
