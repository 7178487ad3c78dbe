package store

import (
	"encoding/binary"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Place is where a final transaction is.
type Place struct {
	Shard  shard.ID
	Height shard.Height
	Index  uint64
}

// Activity is what one tx block did to one account.
type Activity struct {
	Height shard.Height
	// Entries count through the block's relays, and then on through its transactions, in ascending order.
	Entries []uint64
}

func (s *Store) indexEntries(header *hashchain.HashBlock, bundles []*relaytx.Bundle, txs []*transfer.Tx) []disk.Entry {
	usual := relaytx.Count(bundles) + len(txs)
	batch, accounts := make([]disk.Entry, 0, usual+2*len(txs)), make([]common.Address, 0, usual)
	entries := make(map[common.Address][]uint64, usual)
	var next uint64
	note := func(address common.Address) {
		if entries[address] == nil {
			accounts = append(accounts, address)
		}
		entries[address] = append(entries[address], next)
	}
	for _, b := range bundles {
		for i := range b.Relays {
			note(b.Relays[i].To)
			next++
		}
	}
	for i, tx := range txs {
		batch = append(batch, entry(key(keyTx, tx.Hash[:hashPrefix]), &Place{header.Shard, header.Height, uint64(i)}))
		note(tx.From)
		if tx.To != tx.From && txchain.Destination(s.Chain().Shards, tx.To) == header.Shard {
			note(tx.To)
		}
		next++
	}
	for _, address := range accounts {
		batch = append(batch, entry(historyKey(address, header.Height), entries[address]))
	}
	return batch
}

// historyKey inverts the height, so that a scan meets the newest first.
func historyKey(address common.Address, h shard.Height) []byte {
	return key(keyHistory, address[:], number(^h))
}

// Place returns where a transaction of a stored shard is, or [disk.ErrNotFound].
func (s *Store) Place(tx common.Hash) (*Place, error) {
	return read[Place](s, key(keyTx, tx[:hashPrefix]))
}

// History visits what blocks at or below a height did to an account, newest first, until visit returns false.
func (s *Store) History(address common.Address, from shard.Height, visit func(Activity) bool) error {
	return scan(s, key(keyHistory, address[:]), historyKey(address, from), func(inverted []byte, entries *[]uint64) bool {
		return visit(Activity{^shard.Height(binary.BigEndian.Uint64(inverted)), *entries})
	})
}
