package store

import (
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Bundle works out a final bundle again from the block that sent it, or returns [disk.ErrNotFound].
func (s *Store) Bundle(destination shard.ID, at relaytx.Position) (*relaytx.Bundle, error) {
	block, err := s.Block(at.Height)
	if err != nil {
		return nil, err
	}
	outgoing := block.Payouts
	if at.Source != s.Chain().Shards.Combining() {
		header := block.HashBlock(at.Source)
		if header == nil || !header.Destinations.Has(destination) {
			return nil, disk.ErrNotFound
		}
		if outgoing, err = s.outgoing(header); err != nil {
			return nil, err
		}
	}
	for _, b := range outgoing {
		if b.Destination == destination {
			return b.FinalAt(at.Height), nil
		}
	}
	return nil, disk.ErrNotFound
}

func (s *Store) outgoing(header *hashchain.HashBlock) ([]*relaytx.Bundle, error) {
	block, err := s.TxBlock(header.Shard, header.Height)
	if err != nil {
		return nil, err
	}
	txs, err := block.Recover(s.TransferRules(header), header)
	if err != nil {
		return nil, err
	}
	return txchain.Outgoing(s.Chain().Shards, header, txs), nil
}
