package engine

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// Submit takes transactions from a wallet. done gets the refusal of each, or nil, once a storer of its
// sender's shard has judged it. One sender's transactions are judged in the order of submission.
func (e *Engine) Submit(txs []*transfer.Tx, done func(refusals []error)) { e.intake.Submit(txs, done) }

// Approve takes what the operator approves from now on, or nil for nothing.
func (e *Engine) Approve(wish *Wish) { e.approvals.SetWish(wish) }

// Proposals returns the plans that validators approve in this epoch.
func (e *Engine) Proposals() []*Proposal { return e.approvals.Proposals() }

// Mempool returns the mempool of a shard that the node stores, or nil. It changes: read it on the loop.
func (e *Engine) Mempool(id shard.ID) *mempool.Pool {
	if st := e.shards.Storer(id); st != nil {
		return st.Pool()
	}
	return nil
}

// Archive returns the node's part in the archive. It changes: use it on the loop.
func (e *Engine) Archive() *archivist.Archivist { return e.archivist }

// Doubt tells a drawn storer whether those who claim its shard's indexes have failed to answer from them.
func (e *Engine) Doubt(id shard.ID, doubts bool) { e.shards.Doubt(id, doubts) }

// What the methods below return never changes, and may be used on any goroutine.

// Store returns the node's chains.
func (e *Engine) Store() *store.Store { return e.head.Store() }

// State returns the beacon state at the head.
func (e *Engine) State() *hashchain.State { return e.head.State() }

// StateAt returns the beacon state after a block of the last few minutes, or nil.
func (e *Engine) StateAt(h epoch.Height) *hashchain.State { return e.head.StateAt(h) }

// Storers returns the other nodes that should be able to answer for a shard, the connected ones first.
func (e *Engine) Storers(id shard.ID) []link.Peer { return e.shards.Storers(id) }

// Shard returns a stored shard as of a recent beacon block. After [ErrNotYet], the observer's
// Moved says when to try again.
func (e *Engine) Shard(id shard.ID, h epoch.Height) (*ShardView, error) { return e.shards.View(id, h) }

// Covers returns what the store has of a shard, and false if the node does not store it.
func (e *Engine) Covers(id shard.ID) (Coverage, bool) { return e.shards.Covers(id) }

// Pending returns a transaction that this node answers for or has in a mempool. Otherwise it returns
// why the node dropped it, if it did. Either may be out of date: the caller first looks for it on the chain.
func (e *Engine) Pending(hash common.Hash) (tx *transfer.Tx, dropReason string) {
	return e.intake.Pending(hash)
}

// PendingNonce returns an account's next nonce after its pending transactions, if the node's storer
// of its shard has reached a beacon height. Its errors are those of [Engine.Shard].
func (e *Engine) PendingNonce(address common.Address, h epoch.Height) (uint64, error) {
	return e.shards.PendingNonce(address, h)
}
