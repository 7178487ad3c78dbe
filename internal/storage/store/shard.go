package store

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// ShardHead is the end of a stored tx chain.
type ShardHead struct {
	Height    shard.Height
	Final     epoch.Height // the beacon height that made it final
	Cursor    relaytx.Position
	StateRoot common.Hash
	// Unfilled is set while the state is being fetched in chunks. The accounts whose keys are below
	// it are right as of Height, and the others mean nothing yet.
	Unfilled *common.Hash `rlp:"nil"`
}

// TxBlock is a stored tx block. Its hash block is in the beacon block at Final.
// It is an alias so that chaintest, which this package's tests import, can make one.
type TxBlock = struct {
	Final epoch.Height
	txchain.Block
}

func shardKey(kind byte, id shard.ID, parts ...[]byte) []byte {
	return key(kind, append([][]byte{{byte(id)}}, parts...)...)
}

// Shards returns the shards that the store has a head of.
func (s *Store) Shards() (stored shard.Set, err error) {
	err = scan(s, key(keyShardHead), nil, func(id []byte, _ *ShardHead) bool {
		stored = stored.With(shard.ID(id[0]))
		return true
	})
	return stored, err
}

// ShardHead returns the end of a shard's tx chain, or [disk.ErrNotFound] before its first block.
func (s *Store) ShardHead(id shard.ID) (*ShardHead, error) {
	return read[ShardHead](s, shardKey(keyShardHead, id))
}

// AppendTxBlock stores a shard's next final block, with its indexes, the accounts that it changed and its undo.
func (s *Store) AppendTxBlock(header *hashchain.HashBlock, head *ShardHead, r *txchain.Result) error {
	batch := append(accountEntries(header.Shard, r.Changes), entry(shardKey(keyShardHead, header.Shard), head))
	if head.Unfilled == nil {
		undo, err := s.undoEntries(header, head.Final, r)
		if err != nil {
			return err
		}
		batch = append(batch, undo...)
	}
	return s.db.Write(append(batch, s.txBlockEntries(header, head.Final, r)...))
}

func (s *Store) txBlockEntries(header *hashchain.HashBlock, final epoch.Height, r *txchain.Result) []disk.Entry {
	block := entry(shardKey(keyTxBlock, header.Shard, number(header.Height)), &TxBlock{final, *r.Block()})
	return append([]disk.Entry{block}, s.indexEntries(header, r.Bundles, r.Transactions)...)
}

func accountEntries(id shard.ID, accounts []statetree.Entry) []disk.Entry {
	batch := make([]disk.Entry, len(accounts))
	for i := range accounts {
		batch[i] = entry(shardKey(keyAccount, id, accounts[i].Address[:]), &accounts[i].Account)
	}
	return batch
}

// TxBlock returns a shard's block at a height, or [disk.ErrNotFound].
func (s *Store) TxBlock(id shard.ID, h shard.Height) (*TxBlock, error) {
	block, err := read[TxBlock](s, shardKey(keyTxBlock, id, number(h)))
	if s.elsewhere != nil && errors.Is(err, disk.ErrNotFound) {
		return s.elsewhere(id, h)
	}
	return block, err
}

// Tree returns a shard's state at its head: the stored accounts, over those of genesis.
func (s *Store) Tree(id shard.ID, head *ShardHead, genesis statetree.Tree) (statetree.Tree, error) {
	var accounts []statetree.Entry
	err := scan(s, shardKey(keyAccount, id), nil, func(address []byte, a *statetree.Account) bool {
		accounts = append(accounts, statetree.Entry{Address: common.BytesToAddress(address), Account: *a})
		return true
	})
	if err != nil {
		return statetree.Tree{}, err
	}
	tree, err := genesis.Update(accounts)
	if err != nil || head.Unfilled == nil && tree.Root() != head.StateRoot {
		return statetree.Tree{}, fmt.Errorf("%w: the accounts of shard %d do not match its state root", ErrDamaged, id)
	}
	return tree, nil
}
