package engine

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/mempool"
	"github.com/dbscp/dbscp/internal/statetree"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// What the methods here return never changes, and may be used on any goroutine.

// Store returns the node's chains.
func (e *Engine) Store() *store.Store { return e.store }

// State returns the beacon state at the head.
func (e *Engine) State() *hashchain.State { return e.state }

// StateAt returns the beacon state after a block of the last few minutes, or nil.
func (e *Engine) StateAt(h epoch.Height) *hashchain.State { return e.states.At(h) }

// Storers returns the other nodes that should be able to answer for a shard, the connected ones first.
func (e *Engine) Storers(id shard.ID) []link.Peer {
	connected := e.network.Peers()
	ids := e.others(e.state.Current.Table.Storers(id), e.claiming(0, func(s *wire.Status) bool {
		_, ok := stored(s, id)
		return ok
	}))
	near := slices.DeleteFunc(slices.Clone(ids), func(id link.Peer) bool { return !slices.Contains(connected, id) })
	return e.others(rotate(near, e.nextTurn()), ids)
}

// The reasons why a node cannot answer for a shard.
var (
	ErrNotStored = errors.New("this node does not store the shard")
	ErrNotYet    = errors.New("this node has not got that far yet")
	ErrTooOld    = errors.New("the state of that block is no longer kept")
)

// ShardView is a stored shard as of one beacon block.
type ShardView struct {
	Tip *hashchain.Tip

	id       shard.ID
	tree     func() statetree.Tree
	inFlight []*relaytx.Bundle // nil where a later block has applied it
	store    *store.Store
}

// Shard returns a stored shard as of a recent beacon block. After [ErrNotYet], the observer's
// Moved says when to try again.
func (e *Engine) Shard(id shard.ID, h epoch.Height) (*ShardView, error) {
	st, state := e.storers[id], e.states.At(h)
	switch {
	case st == nil || st.filling():
		return nil, ErrNotStored
	case h > e.state.Head.Height:
		return nil, ErrNotYet
	case state == nil:
		return nil, ErrTooOld
	case st.head.Height < state.Tips[id].Height:
		return nil, ErrNotYet
	}
	v := &ShardView{Tip: &state.Tips[id], id: id, store: e.store}
	if v.tree = st.trees.At(v.Tip.Height); v.tree == nil {
		return nil, ErrTooOld
	}
	for _, notice := range v.Tip.Inbox {
		b := st.incoming.find(notice.Position)
		if b == nil && notice.Compare(st.head.Cursor) > 0 {
			return nil, ErrNotYet
		}
		v.inFlight = append(v.inFlight, b)
	}
	return v, nil
}

// Tree returns the shard's state. It may have to be rebuilt, so call it off the loop.
func (v *ShardView) Tree() statetree.Tree { return v.tree() }

// InFlight returns the bundles of the tip's inbox, in order. It may read the disk, so call it off the loop.
func (v *ShardView) InFlight() ([]*relaytx.Bundle, error) {
	bundles := slices.Clone(v.inFlight)
	for h := v.Tip.Height + 1; slices.Contains(bundles, nil); h++ {
		block, err := v.store.TxBlock(v.id, h)
		if errors.Is(err, disk.ErrNotFound) {
			return nil, ErrTooOld
		} else if err != nil {
			return nil, err
		}
		for _, b := range block.Bundles {
			if i := slices.IndexFunc(v.Tip.Inbox, func(n relaytx.Notice) bool { return n.Position == b.Position() }); i >= 0 {
				bundles[i] = b
			}
		}
	}
	return bundles, nil
}

// Coverage is the part of a shard's tx chain that a node's store has.
type Coverage struct {
	Tail    shard.Height // it has the blocks above this one
	Through epoch.Height // and all of those that were final by this beacon height
}

// Covers returns what the store has of a shard, and false if the node does not store it.
func (e *Engine) Covers(id shard.ID) (Coverage, bool) {
	st := e.storers[id]
	if st == nil {
		return Coverage{}, false
	}
	return Coverage{st.tail.Height, st.through}, true
}

// Pending returns a transaction that this node has taken or has in a mempool. Otherwise it returns
// why the node dropped it, if it did. Either may be out of date: the caller first looks for it on the chain.
func (e *Engine) Pending(hash common.Hash) (tx *transfer.Tx, dropReason string) {
	for _, st := range e.storers {
		if st == nil {
			continue
		}
		if tx := st.pool.Get(hash); tx != nil {
			return tx, ""
		}
		if reason, dropped := st.pool.Dropped(hash); dropped {
			return nil, reason
		}
	}
	if f := e.taken.byHash[hash]; f != nil {
		return f.txs[slices.IndexFunc(f.txs, func(tx *transfer.Tx) bool { return tx.Hash == hash })], ""
	}
	dropReason, _ = e.taken.dropped.Peek(hash)
	return nil, dropReason
}

// Mempool returns the mempool of a shard that the node stores, or nil. Unlike the rest it changes:
// read it on the loop.
func (e *Engine) Mempool(id shard.ID) *mempool.Pool {
	if st := e.storers[id]; st != nil {
		return st.pool
	}
	return nil
}

// PendingNonce returns an account's next nonce after its pending transactions, if the node's storer
// of its shard has reached a beacon height. Its errors are those of [Engine.Shard].
func (e *Engine) PendingNonce(address common.Address, h epoch.Height) (uint64, error) {
	switch st := e.storers[e.chain.Shards.Of(address)]; {
	case st == nil || st.filling():
		return 0, ErrNotStored
	case st.through < h:
		return 0, ErrNotYet
	default:
		return st.pool.PendingNonce(address, st.account(address).Nonce), nil
	}
}
