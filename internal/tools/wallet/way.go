package wallet

import (
	"context"
	"fmt"
	"unicode/utf8"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// The statuses of a transfer.
const (
	Unknown   = "unknown"
	Pending   = "pending"
	Dropped   = "dropped"
	Final     = "final"
	Delivered = "delivered"
)

// Way is how far a transfer has come. Each part is absent until it is known.
type Way struct {
	Hash   common.Hash `json:"hash"`
	Status string      `json:"status"`
	Reason string      `json:"reason,omitempty"` // that it was dropped
	*Ends
	Fee            *coin.Amount  `json:"fee,omitempty"`
	Block          epoch.Height  `json:"block,omitempty"`
	BlockHash      common.Hash   `json:"blockHash,omitzero"`
	Time           epoch.Time    `json:"time,omitempty"`
	DeliveredBlock epoch.Height  `json:"deliveredBlock,omitempty"`
	Refusal        string        `json:"refusal,omitempty"` // the beacon's, of a staking operation
	Data           hexutil.Bytes `json:"data,omitempty"`
	Memo           string        `json:"memo,omitempty"` // the data, if it is text for an account
	Verified       bool          `json:"verified"`
}

// Ends is what a transfer moves, and between which shards.
type Ends struct {
	From      common.Address `json:"from"`
	To        common.Address `json:"to"`
	Value     coin.Amount    `json:"value"`
	FromShard int            `json:"fromShard"`
	ToShard   int            `json:"toShard"`
}

// Staking reports whether the transfer is an operation for the beacon.
func (e *Ends) Staking() bool { return e.To == epoch.StakingAddress }

// IsFinal reports whether the transfer can no longer be undone.
func (w *Way) IsFinal() bool { return w.Status == Final || w.Status == Delivered }

func (w *Way) setData(data []byte) {
	if w.Data = data; utf8.Valid(data) && !w.Staking() {
		w.Memo = string(data)
	}
}

// Way returns the way of a transfer that the node knows.
func (n Node) Way(ctx context.Context, hash common.Hash) (*Way, error) {
	w, err := n.locate(ctx, hash)
	switch {
	case err != nil:
		return nil, err
	case w.Status == Unknown:
		return nil, fmt.Errorf("the network knows no transaction %v: check the hash, and that --rpc is the right network", hash)
	case w.Ends == nil || w.Status == Dropped:
		return w, nil
	}
	tx, err := ask[struct{ Input hexutil.Bytes }](ctx, n, "eth_getTransactionByHash", hash)
	if err != nil {
		return nil, err
	}
	w.setData(tx.Input)
	return w, nil
}

func (n Node) locate(ctx context.Context, hash common.Hash) (*Way, error) {
	w, err := ask[Way](ctx, n, "dbscp_getTransfer", hash)
	if err != nil {
		return nil, err
	}
	if w.Hash != hash || w.IsFinal() && (w.Ends == nil || w.Fee == nil) {
		return nil, fmt.Errorf("the node's answer about %v is incomplete: ask another", hash)
	}
	w.Verified = false // whatever the node says
	return w, nil
}
