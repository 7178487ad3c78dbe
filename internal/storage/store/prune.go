package store

import (
	"encoding/binary"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// OldestTxBlock returns a shard's lowest block above a height, or [disk.ErrNotFound].
// It may be below the tail, left from before a leap.
func (s *Store) OldestTxBlock(id shard.ID, above shard.Height) (h shard.Height, block *TxBlock, err error) {
	err = scan(s, shardKey(keyTxBlock, id), shardKey(keyTxBlock, id, number(above+1)), func(height []byte, b *TxBlock) bool {
		h, block = shard.Height(binary.BigEndian.Uint64(height)), b
		return false
	})
	if err == nil && block == nil {
		err = disk.ErrNotFound
	}
	return h, block, err
}

// PruneTxBlock deletes a shard's oldest block with its indexes and its undo, and stores the tail that is left.
// The result need have only the block's bundles and transactions.
func (s *Store) PruneTxBlock(header *hashchain.HashBlock, r *txchain.Result, tail ShardTail) error {
	batch := append(s.indexEntries(header, r.Bundles, r.Transactions), disk.Entry{Key: shardKey(keyTxBlock, header.Shard, number(header.Height))}, disk.Entry{Key: undoKey(header.Shard, header.Height)})
	for i := range batch {
		batch[i].Value, batch[i].Delete = nil, true
	}
	span, err := s.undoSpan(header.Shard)
	if err != nil {
		return err
	}
	if span.Tail.Height < tail.Height {
		batch = append(batch, entry(shardKey(keyUndoSpan, header.Shard), &undoSpan{tail, span.Head}))
	}
	return s.db.Write(append(batch, entry(shardKey(keyShardTail, header.Shard), &tail)))
}
