package rpc

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// way is how far a transfer has come. Each part is left out until it is known.
type way struct {
	Hash   common.Hash `json:"hash"`
	Status string      `json:"status"`
	Reason string      `json:"reason,omitempty"`
	*ends
	*finality
	Delivered epoch.Height `json:"deliveredBlock,omitempty"`
	Refusal   string       `json:"refusal,omitempty"`
}

type ends struct {
	From      common.Address `json:"from"`
	To        common.Address `json:"to"`
	Value     coin.Amount    `json:"value"`
	FromShard shard.ID       `json:"fromShard"`
	ToShard   shard.ID       `json:"toShard"`
}

type finality struct {
	Block       epoch.Height `json:"block"`
	BlockHash   common.Hash  `json:"blockHash"`
	Time        epoch.Time   `json:"time"`
	Fee         coin.Amount  `json:"fee"`
	ShardHeight shard.Height `json:"shardHeight"`
	HashBlock   common.Hash  `json:"hashBlock"`
}

func (a *dbscpAPI) GetTransfer(ctx context.Context, hash common.Hash) (*way, error) {
	v, fate, err := a.find(ctx, hash)
	if err != nil && fate.Pending == nil {
		return nil, err
	}
	w := &way{Hash: hash, Status: "unknown"}
	if s, n := fate.Summary, a.Genesis.Params.Shards; s != nil {
		w.ends = &ends{s.From, s.To, s.Value, n.Of(s.From), txchain.Destination(n, s.To)}
	}
	switch {
	case fate.Final != nil:
		return w, w.finish(ctx, v, fate.Final)
	case fate.Pending != nil:
		w.Status = "pending"
	case fate.Dropped != "":
		w.Status, w.Reason = "dropped", fate.Dropped
	}
	return w, nil
}

func (w *way) finish(ctx context.Context, v *query.View, f *query.Final) error {
	w.Status, w.finality = "final", &finality{f.Block.Height, f.Block.Hash(), f.Block.Time, f.Fee, f.HashBlock.Height, f.HashBlock.Hash()}
	delivered, at, err := v.Delivery(f)
	if !delivered {
		return err
	}
	w.Status, w.Delivered = "delivered", at
	if f.To == epoch.StakingAddress {
		w.Refusal, err = v.Refusal(ctx, f)
	}
	return err
}

type paging struct {
	Limit  *uint64 `json:"limit"`
	Cursor string  `json:"cursor"`
}

// UnmarshalJSON refuses an unknown key, since a misspelt cursor would give the first page for ever.
func (p *paging) UnmarshalJSON(data []byte) error {
	type fields paging
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if decoder.Decode((*fields)(p)) != nil {
		return errors.New(`give an object with a number as "limit", the last page's next as "cursor", or both`)
	}
	return nil
}

type history struct {
	Entries []entry `json:"entries"`
	Next    *string `json:"next"`
}

type entry struct {
	Hash      common.Hash `json:"hash"`
	Direction string      `json:"direction"`
	ends
	Fee    *coin.Amount `json:"fee,omitempty"`
	Payout bool         `json:"payout,omitempty"`
	Block  epoch.Height `json:"block"`
	Time   epoch.Time   `json:"time"`
}

func (a *dbscpAPI) GetHistory(ctx context.Context, address common.Address, p *paging) (*history, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	p = cmp.Or(p, new(paging))
	page, err := v.History(ctx, address, *cmp.Or(p.Limit, new(uint64(defaultHistoryPage))), p.Cursor)
	if err != nil {
		return nil, err
	}
	result, n := &history{Entries: make([]entry, len(page.Entries))}, a.Genesis.Params.Shards
	for i, e := range page.Entries {
		result.Entries[i] = entry{
			Hash: e.Hash, Direction: direction(address, e.Summary), ends: ends{e.From, e.To, e.Value, e.Source, txchain.Destination(n, e.To)},
			Fee: e.Fee, Payout: e.Source == n.Combining(), Block: e.Block, Time: e.Time,
		}
	}
	if page.Next != "" {
		result.Next = &page.Next
	}
	return result, nil
}

func direction(address common.Address, s query.Summary) string {
	switch s.From {
	case s.To:
		return "self"
	case address:
		return "sent"
	}
	return "received"
}
