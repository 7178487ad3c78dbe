package store

import (
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// sealEntries indexes the seals that a beacon block makes final.
func sealEntries(b *hashchain.Block) (batch []disk.Entry) {
	for _, header := range b.HashBlocks() {
		if seal := header.Seal; seal != nil {
			batch = append(batch,
				entry(shardKey(keySeal, header.Shard, number(seal.Number)), seal),
				entry(shardKey(keySealed, header.Shard, number(seal.Last)), seal.Number))
		}
	}
	return batch
}

// Seal returns a shard's seal by its number, or [disk.ErrNotFound] if no stored beacon block has it.
func (s *Store) Seal(id shard.ID, segment uint64) (*archive.Seal, error) {
	return read[archive.Seal](s, shardKey(keySeal, id, number(segment)))
}

// SealOf is [Store.Seal] for the segment that has a block.
func (s *Store) SealOf(id shard.ID, h shard.Height) (*archive.Seal, error) {
	var segment *uint64
	if err := scan(s, shardKey(keySealed, id), shardKey(keySealed, id, number(h)), func(_ []byte, first *uint64) bool {
		segment = first
		return false
	}); err != nil {
		return nil, err
	}
	if segment != nil {
		if seal, err := s.Seal(id, *segment); err != nil || seal.Has(h) {
			return seal, err
		}
	}
	return nil, disk.ErrNotFound
}

// EncodedTxBlock returns a [TxBlock] as a segment has it, or [disk.ErrNotFound].
func (s *Store) EncodedTxBlock(id shard.ID, h shard.Height) ([]byte, error) {
	return s.db.Get(shardKey(keyTxBlock, id, number(h)))
}
