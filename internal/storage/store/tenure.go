package store

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// Tenure is how long a store is to have a shard.
type Tenure uint8

// The tenures.
const (
	ForGood  Tenure = iota // it leaves no mark
	ForATerm               // as a drawn storer
	Ended                  // a [Drop] has begun, and what is left means nothing
)

// Tenures returns the shards that are not stored for good.
func (s *Store) Tenures() (drawn, ended shard.Set, err error) {
	err = scan(s, key(keyTenure), nil, func(id []byte, t *Tenure) bool {
		if *t == Ended {
			ended = ended.With(shard.ID(id[0]))
		} else {
			drawn = drawn.With(shard.ID(id[0]))
		}
		return true
	})
	return drawn, ended, err
}

// SetTenure marks a shard. One that has [Ended] is left as a landing leaves it, with no block or account that counts.
func (s *Store) SetTenure(id shard.ID, t Tenure) error {
	batch := []disk.Entry{entry(shardKey(keyTenure, id), t)}
	switch t {
	case ForGood:
		batch = deletions(shardKey(keyTenure, id))
	case Ended:
		head, err := s.ShardHead(id)
		if errors.Is(err, disk.ErrNotFound) {
			break
		} else if err != nil {
			return err
		}
		head.Unfilled = &common.Hash{}
		batch = append(batch, entry(shardKey(keyShardHead, id), head), entry(shardKey(keyShardTail, id), &ShardTail{head.Height, head.Final}))
	}
	return s.db.Write(batch)
}

// A step of a drop ends when it has looked at so many entries, or so many bytes of them.
const (
	dropEntries = 8192
	dropBytes   = 8 << 20
)

// Drop deletes a shard whose tenure has ended, a step at a time. One goroutine at a time uses it.
// After a crash, another starts over with what is left.
type Drop struct {
	s     *Store
	id    shard.ID
	spans []dropSpan
	found [][]byte // keys
}

// dropSpan is keys that have yet to be looked at.
type dropSpan struct {
	prefix, from []byte
	ours         func(key, value []byte) bool
}

// Drop starts the deletion of a shard. The indexes mix all the stored shards, and the blocks that would say what
// is in them may have been pruned, so it reads them through. They go first, so that none points at nothing.
func (s *Store) Drop(id shard.ID) *Drop {
	d := &Drop{s: s, id: id, spans: []dropSpan{
		{prefix: key(keyTx), ours: func(_, value []byte) bool {
			place, err := codec.Decode[Place](value)
			return err == nil && place.Shard == id
		}},
		{prefix: key(keyHistory), ours: func(key, _ []byte) bool {
			return s.Chain().Shards.Of(common.Address(key[1:])) == id
		}},
	}}
	for _, kind := range []byte{keyTxBlock, keyUndo, keyAccount} {
		d.spans = append(d.spans, dropSpan{prefix: shardKey(kind, id), ours: func(_, _ []byte) bool { return true }})
	}
	return d
}

// Find looks for the next step's entries, and writes nothing.
func (d *Drop) Find() error {
	for entries, bytes := 0, 0; len(d.spans) > 0; d.spans = d.spans[1:] {
		span, paused := &d.spans[0], false
		err := d.s.db.Scan(span.prefix, span.from, func(key, value []byte) bool {
			if paused = entries >= dropEntries || bytes >= dropBytes; paused {
				span.from = slices.Clone(key)
			} else if span.ours(key, value) {
				d.found = append(d.found, slices.Clone(key))
			}
			entries, bytes = entries+1, bytes+len(value)
			return !paused
		})
		if err != nil || paused {
			return err
		}
	}
	for _, kind := range []byte{keyThinned, keyUndoSpan, keyShardTail, keyShardHead, keyTenure} {
		d.found = append(d.found, shardKey(kind, d.id))
	}
	return nil
}

// Delete deletes what [Drop.Find] has found, in one write, and reports whether that was the last of the shard.
func (d *Drop) Delete() (done bool, err error) {
	if len(d.found) > 0 {
		err, d.found = d.s.db.Write(deletions(d.found...)), nil
	}
	return len(d.spans) == 0, err
}

func deletions(keys ...[]byte) []disk.Entry {
	batch := make([]disk.Entry, len(keys))
	for i, key := range keys {
		batch[i] = disk.Entry{Key: key, Delete: true}
	}
	return batch
}
