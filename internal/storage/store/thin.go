package store

import (
	"errors"
	"fmt"

	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// A thinned tx chain has left some blocks to the archive. It keeps their indexes and undos, so its tail stays where it is.

// Thinned returns the height at or below which a shard's sealed blocks may be missing. It is 0 if none is.
func (s *Store) Thinned(id shard.ID) (shard.Height, error) {
	h, err := read[shard.Height](s, shardKey(keyThinned, id))
	if errors.Is(err, disk.ErrNotFound) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	return *h, nil
}

// Thin deletes a run of a shard's blocks, and nothing else. They must have their undos.
func (s *Store) Thin(id shard.ID, first, last shard.Height) error {
	thinned, err := s.Thinned(id)
	if err != nil {
		return err
	}
	batch := []disk.Entry{entry(shardKey(keyThinned, id), max(thinned, last))}
	for h := first; h <= last; h++ {
		batch = append(batch, disk.Entry{Key: shardKey(keyTxBlock, id, number(h)), Delete: true})
	}
	return s.db.Write(batch)
}

// Restock stores the blocks above a height, up to [Store.Thinned], which falls to that height.
func (s *Store) Restock(id shard.ID, above shard.Height, blocks []*TxBlock) error {
	var batch []disk.Entry
	for i, b := range blocks {
		batch = append(batch, entry(shardKey(keyTxBlock, id, number(above+1+shard.Height(i))), b))
	}
	return s.writeInParts(append(batch, entry(shardKey(keyThinned, id), above)))
}

// Backed returns a view of the store, for reading, that asks elsewhere for a tx block which is not here.
func (s *Store) Backed(elsewhere func(shard.ID, shard.Height) (*TxBlock, error)) *Store {
	return &Store{db: s.db, chain: s.chain, elsewhere: elsewhere}
}

// CheckTxBlock reports why a block from the archive is not the one that the hash chain has at a height, so that nobody
// need take the word of its seal's signers. It recovers no sender. [disk.ErrNotFound] says that the beacon block is not here.
func (s *Store) CheckTxBlock(id shard.ID, h shard.Height, block *TxBlock) error {
	final, err := s.Block(block.Final)
	if err != nil {
		return err
	}
	header := final.HashBlock(id)
	if header == nil || header.Height != h {
		return errors.New("it names the wrong beacon block")
	}
	_, err = block.Parse(s.TransferRules(header), header)
	return err
}

// CheckTxBlocks is [Store.CheckTxBlock] for a run of blocks from a height up.
func (s *Store) CheckTxBlocks(id shard.ID, first shard.Height, blocks []*TxBlock) error {
	for i, b := range blocks {
		h := first + shard.Height(i)
		if err := s.CheckTxBlock(id, h, b); err != nil {
			return fmt.Errorf("block %d: %w", h, err)
		}
	}
	return nil
}
