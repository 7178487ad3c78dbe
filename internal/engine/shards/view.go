package shards

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Storers returns the other nodes that should be able to answer for a shard, the connected ones first.
func (sh *Shards) Storers(id shard.ID) []link.Peer {
	connected := sh.peers.Connected()
	ids := sh.peers.Others(sh.head.State().Current.Table.Storers(id), sh.peers.Claiming(0, func(s *wire.Status) bool {
		_, ok := s.Stored(id)
		return ok
	}))
	near := slices.DeleteFunc(slices.Clone(ids), func(id link.Peer) bool { return !slices.Contains(connected, id) })
	return sh.peers.Others(peers.Rotate(near, sh.peers.NextTurn()), ids)
}

// The reasons why a node cannot answer for a shard.
var (
	ErrNotStored = errors.New("this node does not store the shard")
	ErrNotYet    = errors.New("this node has not got that far yet")
	ErrTooOld    = errors.New("the state of that block is no longer kept")
)

// View is a stored shard as of one beacon block.
type View struct {
	Tip *hashchain.Tip

	id       shard.ID
	tree     func() statetree.Tree
	inFlight []*relaytx.Bundle // nil where a later block has applied it
	store    *store.Store
}

// View returns a stored shard as of a recent beacon block. After [ErrNotYet], the observer's
// Moved says when to try again.
func (sh *Shards) View(id shard.ID, h epoch.Height) (*View, error) {
	st, state := sh.storers[id], sh.head.StateAt(h)
	switch {
	case st == nil || st.filling():
		return nil, ErrNotStored
	case h > sh.head.State().Head.Height:
		return nil, ErrNotYet
	case state == nil:
		return nil, ErrTooOld
	case st.last.Height < state.Tips[id].Height:
		return nil, ErrNotYet
	}
	v := &View{Tip: &state.Tips[id], id: id, store: sh.head.Store()}
	if v.tree = st.trees.At(v.Tip.Height); v.tree == nil {
		return nil, ErrTooOld
	}
	for _, notice := range v.Tip.Inbox {
		b := st.incoming.find(notice.Position)
		if b == nil && notice.Compare(st.last.Cursor) > 0 {
			return nil, ErrNotYet
		}
		v.inFlight = append(v.inFlight, b)
	}
	return v, nil
}

// Tree returns the shard's state. It may have to be rebuilt, so call it off the loop.
func (v *View) Tree() statetree.Tree { return v.tree() }

// InFlight returns the bundles of the tip's inbox, in order. It may read the disk, so call it off the loop.
func (v *View) InFlight() ([]*relaytx.Bundle, error) { return v.InFlightFrom(v.store) }

// InFlightFrom is [View.InFlight] with another view of the store, such as one that has the blocks which were pruned since.
func (v *View) InFlightFrom(chains *store.Store) ([]*relaytx.Bundle, error) {
	bundles := slices.Clone(v.inFlight)
	for h := v.Tip.Height + 1; slices.Contains(bundles, nil); h++ {
		block, err := chains.TxBlock(v.id, h)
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
func (sh *Shards) Covers(id shard.ID) (Coverage, bool) {
	st := sh.storers[id]
	if st == nil {
		return Coverage{}, false
	}
	return Coverage{st.tail.Height, st.through}, true
}

// PendingNonce returns an account's next nonce after its pending transactions, if the node's storer
// of its shard has reached a beacon height. Its errors are those of [Shards.View].
func (sh *Shards) PendingNonce(address common.Address, h epoch.Height) (uint64, error) {
	switch st := sh.storers[sh.head.Shards().Of(address)]; {
	case st == nil || st.filling():
		return 0, ErrNotStored
	case st.through < h:
		return 0, ErrNotYet
	default:
		return st.pool.PendingNonce(address, st.account(address).Nonce), nil
	}
}
