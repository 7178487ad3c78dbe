package audit

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/txchain"
)

// checkIndexes checks that a tx block can be found from each transaction in it, and each account that it touches.
func checkIndexes(s *store.Store, header *hashchain.HashBlock, bundles []*relaytx.Bundle, txs []*transfer.Tx) error {
	for i, tx := range txs {
		place, err := s.Place(tx.Hash)
		if err == nil && *place != (store.Place{Shard: header.Shard, Height: header.Height, Index: uint64(i)}) {
			err = errDiffers
		}
		if err != nil {
			return damage(err, "the index entry of transaction %v", tx.Hash)
		}
	}
	var accounts []common.Address
	entries := map[common.Address][]uint64{}
	var entry uint64
	touch := func(parties ...common.Address) {
		for _, a := range slices.Compact(parties) {
			if txchain.Destination(s.Chain().Shards, a) != header.Shard {
				continue
			}
			if entries[a] == nil {
				accounts = append(accounts, a)
			}
			entries[a] = append(entries[a], entry)
		}
		entry++
	}
	for _, b := range bundles {
		for i := range b.Relays {
			touch(b.Relays[i].To)
		}
	}
	for _, tx := range txs {
		touch(tx.From, tx.To)
	}
	for _, a := range accounts {
		var got store.Activity
		err := s.History(a, header.Height, func(newest store.Activity) bool {
			got = newest
			return false
		})
		if err == nil && got.Height != header.Height {
			err = disk.ErrNotFound
		} else if err == nil && !slices.Equal(got.Entries, entries[a]) {
			err = errDiffers
		}
		if err != nil {
			return damage(err, "the history of %v in block %d of shard %d", a, header.Height, header.Shard)
		}
	}
	return nil
}

// checkRefusals checks what is recorded of a beacon block's staking operations. A record may be absent, as
// [store.Store.Refusal] explains, and its words are those of the release that wrote it: only its verdict counts.
func checkRefusals(s *store.Store, t *hashchain.Transition) error {
	for _, b := range t.Block.Operations {
		for _, r := range b.Relays {
			refused := slices.ContainsFunc(t.Refusals, func(refusal hashchain.Refusal) bool { return refusal.Tx == r.Tx })
			reason, err := s.Refusal(r.Tx)
			if err == nil && refused != (reason != "") {
				err = errDiffers
			}
			if err != nil && !errors.Is(err, disk.ErrNotFound) {
				return damage(err, "the outcome of staking operation %v", r.Tx)
			}
		}
	}
	return nil
}
