package store

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// ErrBeforeTail is the error for accounts from before a shard's [Store.UndoTail].
var ErrBeforeTail = errors.New("the store's accounts do not go back that far")

// Present is a stored shard after some beacon block, from which the store looks back.
type Present struct {
	Shard    shard.ID
	Height   shard.Height
	Tree     statetree.Tree
	InFlight []*relaytx.Bundle
}

// AccountsAt returns accounts of one shard after an earlier beacon block, and the bundles that were
// then in flight to it. Its reads grow with the logarithm of the chain's length, however busy an account is.
func (s *Store) AccountsAt(now *Present, at epoch.Height, addresses []common.Address) ([]statetree.Account, []*relaytx.Bundle, error) {
	tail, err := s.UndoTail(now.Shard)
	if err != nil {
		return nil, nil, err
	} else if at < tail.Final {
		return nil, nil, ErrBeforeTail
	}
	p := &past{Store: s, Present: now}
	next := p.firstUndo(tail.Height, func(u *undo) bool { return u.Final > at })
	accounts := make([]statetree.Account, len(addresses))
	for i, address := range addresses {
		accounts[i] = p.accountBefore(next, address)
	}
	inFlight := p.inFlight(next, at)
	// Pruning may have taken entries of the history index from under the search, which would not notice.
	if later, err := s.UndoTail(now.Shard); err != nil {
		return nil, nil, err
	} else if later.Height > tail.Height && (later.Height >= next || errors.Is(p.err, disk.ErrNotFound)) {
		return s.AccountsAt(now, at, addresses)
	}
	return accounts, inFlight, required(p.err, "a block of shard %d, or its undo,", now.Shard)
}

// past is one look back. It keeps its first error, after which its results mean nothing.
type past struct {
	*Store
	*Present
	err error
}

func (p *past) undo(h shard.Height) *undo {
	if p.err != nil {
		return new(undo)
	}
	u, err := read[undo](p.Store, undoKey(p.Shard, h))
	if p.err = err; err != nil {
		return new(undo)
	}
	return u
}

// firstUndo returns the first block above a height whose undo passes a test that all later ones pass
// too, or the height after the present.
func (p *past) firstUndo(above shard.Height, test func(*undo) bool) shard.Height {
	low, high := above+1, p.Height+1
	for low < high {
		if middle := low + (high-low)/2; test(p.undo(middle)) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return high
}

// lastTouch returns the last block up to a height that touched an account, or zero.
func (p *past) lastTouch(address common.Address, upTo shard.Height) (h shard.Height) {
	if p.err == nil {
		p.err = p.History(address, upTo, func(a Activity) bool {
			h = a.Height
			return false
		})
	}
	return h
}

// accountBefore finds an account in the undo of the first block from a height on that touched it.
// The history index runs the other way, so that takes a bisection.
func (p *past) accountBefore(h shard.Height, address common.Address) statetree.Account {
	first := p.lastTouch(address, p.Height)
	if first < h {
		a, _ := p.Present.Tree.Get(address) // a whole tree proves every account
		return a
	}
	for low := h; low < first; {
		middle := low + (first-low)/2
		if touch := p.lastTouch(address, middle); touch >= low {
			first = touch
		} else {
			low = middle + 1
		}
	}
	u := p.undo(first)
	if p.err != nil {
		return statetree.Account{}
	}
	a, err := u.account(address)
	p.err = err
	return a
}

// inFlight returns the bundles that were final by a beacon height, and were applied from a block on or not yet.
func (p *past) inFlight(from shard.Height, at epoch.Height) (bundles []*relaytx.Bundle) {
	for h := from; h <= p.Height && p.err == nil; {
		var block *TxBlock
		if block, p.err = p.TxBlock(p.Shard, h); p.err != nil {
			return nil
		}
		bundles = append(bundles, block.Bundles...)
		cursor := p.undo(h).Cursor
		if cursor.Height > at {
			break
		}
		h = p.firstUndo(h, func(u *undo) bool { return u.Cursor != cursor })
	}
	return slices.DeleteFunc(append(bundles, p.InFlight...), func(b *relaytx.Bundle) bool { return b.Final > at })
}
