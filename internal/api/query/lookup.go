package query

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// lookupQuestion asks what a storer knows of a transaction that may be in any of some shards.
type lookupQuestion struct {
	Height epoch.Height
	Hash   common.Hash
	Shards shard.Set
}

type lookupAnswer struct {
	Final     epoch.Height
	Inclusion *proof.Inclusion `rlp:"nil"`
	Pending   []byte           // also one that is final only after the asker's height
	Dropped   string
	Searched  shard.Set // those of the shards that it has from genesis to the asker's height
}

func (*lookupQuestion) kind() kind { return lookupKind }

func (q *lookupQuestion) answer(ctx context.Context, v *View) (any, error) {
	if !q.Shards.Valid(v.chain().Shards - 1) {
		return nil, errMalformed
	}
	// The mempool comes before the chain, so a transaction that moves between them is not missed.
	var a lookupAnswer
	v, err := v.catchUp(ctx, q.Height, func(e *engine.Engine) error {
		a = lookupAnswer{}
		for id := range q.Shards.All() {
			err := reached(e, id, q.Height)
			if errors.Is(err, engine.ErrNotYet) {
				return err
			}
			if c, _ := e.Covers(id); err == nil && c.Tail == 0 {
				a.Searched = a.Searched.With(id)
			}
		}
		var pending *transfer.Tx
		if pending, a.Dropped = e.Pending(q.Hash); pending != nil {
			a.Pending = pending.Raw
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	place, err := v.Store.Place(q.Hash)
	if errors.Is(err, disk.ErrNotFound) {
		return &a, nil
	} else if err != nil {
		return nil, err
	}
	return v.read(ctx, func(chains *store.Store) (any, error) {
		stored, err := chains.TxBlock(place.Shard, place.Height)
		switch {
		case err != nil:
			return nil, err
		case crypto.Keccak256Hash(stored.Transactions[place.Index]) != q.Hash: // the index has only a prefix
		case stored.Final > min(q.Height, v.Height()):
			a.Pending = stored.Transactions[place.Index]
		default:
			a.Final = stored.Final
			a.Inclusion, err = v.include(place.Shard, stored, place.Index)
		}
		return &a, err
	})
}

// Final is a transaction on the chain.
type Final struct {
	*proof.Receipt
	Block *hashchain.Header

	inclusion *proof.Inclusion
}

// sighting is a lookup's answer, as far as it can be checked.
type sighting struct {
	final    *Final
	pending  *transfer.Tx
	dropped  string
	searched shard.Set
}

func (v *View) checkSighting(hash common.Hash, a *lookupAnswer) (seen sighting, err error) {
	seen = sighting{dropped: wire.Printable(a.Dropped), searched: a.Searched}
	var tx *transfer.Tx
	switch {
	case a.Inclusion != nil:
		if seen.final, err = v.checkInclusion(a.Final, a.Inclusion); err != nil {
			return sighting{}, err
		}
		tx = seen.final.Tx
	case len(a.Pending) > 0:
		parsed, err := v.pendingRules().Parse(a.Pending)
		if err == nil {
			tx, err = parsed.Recover()
		}
		if err != nil {
			return sighting{}, lie{err}
		}
		seen.pending = tx
	}
	if tx != nil && tx.Hash != hash {
		return sighting{}, lied("transaction %v in place of %v", tx.Hash, hash)
	}
	return seen, nil
}

func (v *View) checkInclusion(final epoch.Height, p *proof.Inclusion) (*Final, error) {
	b, err := v.claimedBlock(final)
	if err != nil {
		return nil, err
	}
	receipt, err := p.Verify(v.rulesIn(b.Epoch), b.HashBlocks())
	if err != nil {
		return nil, lie{err}
	}
	return &Final{receipt, new(b.Header), p}, nil
}

// claimedBlock returns a block that a storer has named, which may not be above the height asked about.
func (v *View) claimedBlock(h epoch.Height) (*hashchain.Block, error) {
	if h > v.Height() {
		return nil, lied("block %d, in an answer about block %d", h, v.Height())
	}
	return v.Block(h)
}
