package wire

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/shard"
)

// Offer is a batch of transactions for a storer of their senders' shard.
type Offer struct {
	ID    uint64 // of the [Verdicts] wanted, or zero for none
	Shard shard.ID
	// Height is the sender's. The storer judges by a state no older, so that a wallet which has seen
	// its coins can spend them.
	Height       epoch.Height
	Transactions [][]byte
	Hints        []transfer.Hint
}

// Outcome is what a storer makes of a transaction.
type Outcome uint8

// The outcomes.
const (
	Undecided Outcome = iota // it cannot take the transaction now, but may later
	Refused
	Final
	Known
	Accepted
)

// Pending reports whether the storer now has the transaction in its mempool.
func (o Outcome) Pending() bool { return o == Known || o == Accepted }

// Verdict is an outcome, with the reason unless that is Accepted.
type Verdict struct {
	Outcome Outcome
	Reason  string
}

// Verdicts answers an offer, transaction by transaction.
type Verdicts struct {
	ID   uint64
	Each []Verdict
}
