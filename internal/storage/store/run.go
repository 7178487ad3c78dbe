package store

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Run is old blocks of one shard with their indexes, encoded off the loop for one write or a few. They count
// only once the tail is below them, so a crash may leave any part.
type Run struct {
	s       *Store
	id      shard.ID
	entries []disk.Entry
	below   ShardTail // the block that was added last
}

// NewRun returns an empty run.
func (s *Store) NewRun(id shard.ID) *Run { return &Run{s: s, id: id} }

// Add adds a block. The result need have only its bundles and transactions.
func (r *Run) Add(header *hashchain.HashBlock, final epoch.Height, result *txchain.Result) {
	r.entries, r.below = append(r.entries, r.s.txBlockEntries(header, final, result)...), ShardTail{header.Height - 1, final - 1}
}

// AddExecuted adds a block with its undo.
func (r *Run) AddExecuted(header *hashchain.HashBlock, final epoch.Height, result *txchain.Result) error {
	u, err := r.s.undoOf(header, final, result)
	if err == nil {
		r.Add(header, final, result)
		r.entries = append(r.entries, entry(undoKey(r.id, header.Height), u))
	}
	return err
}

// Prepend stores a run that goes down from its shard's tail, and returns the new tail.
func (r *Run) Prepend() (ShardTail, error) {
	return r.below, r.s.writeInParts(append(r.entries, entry(shardKey(keyShardTail, r.id), &r.below)))
}

// Save stores a run, and leaves the tail where it is.
func (r *Run) Save() error { return r.s.writeInParts(r.entries) }

// Rebuilt says that runs have stored all of a shard's blocks up to its head, with their undos.
func (s *Store) Rebuilt(id shard.ID, head shard.Height) error {
	return s.db.Write([]disk.Entry{entry(shardKey(keyShardTail, id), &ShardTail{}), entry(shardKey(keyUndoSpan, id), &undoSpan{Head: head})})
}
