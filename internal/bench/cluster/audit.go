package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// Read opens a stopped node's database for the length of a call.
func (c *Cluster) Read(h home.Home, read func(disk.Database) error) error {
	db, err := local.OpenDatabaseReadOnly(h.Path(home.ChainsDir), c.log)
	if err != nil {
		return err
	}
	return errors.Join(read(db), db.Close())
}

// Audit reads the disks of a drained and stopped network. Every storer of a shard must have each of
// its transfers, found by hash and equal byte for byte, and each of its balances and nonces.
// A block that it has pruned must decode from the keepers' files.
func (c *Cluster) Audit(ctx context.Context, sent *workload.Workload) error {
	chain := hashchain.NewChain(c.Genesis, sig.Real)
	table := chain.Start(c.Genesis).Current.Table
	decoded := archived{}
	for i, h := range c.Homes() {
		member, _ := table.Run(c.Genesis.Validators[i].Peer) // genesis seats every validator
		err := c.Read(h, func(db disk.Database) error {
			s, err := store.Open(db, chain, c.Genesis)
			if err != nil {
				return err
			}
			backed := s.Backed(func(id shard.ID, h shard.Height) (*store.TxBlock, error) {
				if !c.prunes {
					return nil, disk.ErrNotFound
				}
				return decoded.block(c, s, id, h)
			})
			for id := range table[member].Stores.All() {
				if err = errors.Join(err, ctx.Err()); err == nil {
					err = errors.Join(c.auditAccounts(s, id, sent), auditTransfers(backed, id, sent))
				}
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("auditing node %d: %w", i, err)
		}
	}
	return nil
}

func (c *Cluster) auditAccounts(s *store.Store, id shard.ID, sent *workload.Workload) error {
	tree := c.Genesis.Tree(id)
	head, err := s.ShardHead(id)
	if err == nil {
		tree, err = s.Tree(id, head, tree)
	}
	if err != nil && !errors.Is(err, disk.ErrNotFound) { // a shard with no work has no block
		return err
	}
	for i, want := range sent.Outcome() {
		if address := sent.Addresses[i]; s.Chain().Shards.Of(address) == id {
			if got, _ := tree.Get(address); got != want { // a whole tree proves every account
				return fmt.Errorf("%v has nonce %d and %v wei, and should have %d and %v", address, got.Nonce, got.Balance, want.Nonce, want.Balance)
			}
		}
	}
	return nil
}

func auditTransfers(s *store.Store, id shard.ID, sent *workload.Workload) error {
	ids, blocks := sent.Shards(s.Chain().Shards), map[shard.Height]*store.TxBlock{}
	for i, raw := range sent.Raw {
		if ids[sent.Payments[i].From] != id {
			continue
		}
		place, err := s.Place(crypto.Keccak256Hash(raw))
		if err == nil && blocks[place.Height] == nil {
			blocks[place.Height], err = s.TxBlock(id, place.Height)
		}
		if err != nil {
			return fmt.Errorf("transfer %d: %w", i, err)
		}
		if txs := blocks[place.Height].Transactions; place.Index >= uint64(len(txs)) || !bytes.Equal(txs[place.Index], raw) {
			return fmt.Errorf("transfer %d is not where the index says", i)
		}
	}
	return nil
}
