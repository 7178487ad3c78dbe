package mempool

import (
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// bumpPercent is how much more a replacement must offer.
const bumpPercent = 10

// Wallets match these texts, which are go-ethereum's.
var (
	ErrKnown       = errors.New("already known")
	ErrNonceTooLow = errors.New("nonce too low")
	ErrNonceGap    = errors.New("nonce too high")
	ErrUnderpriced = errors.New("replacement transaction underpriced")
	ErrFunds       = transfer.ErrFunds
	ErrFull        = errors.New("txpool is full")
)

// Add admits tx or says why not. The sender's balance must cover tx with all its other pending
// transfers.
//
// If the sender's nonce has risen with no call to [Pool.Settle], its transfers below that nonce are
// dropped first, since the pool cannot tell which became final.
func (p *Pool) Add(tx *transfer.Tx, sender Account, now time.Time) error {
	q := p.senders[tx.From]
	if q != nil && q.nonce < sender.Nonce {
		p.Settle(tx.From, sender, func(common.Hash) bool { return false })
		q = p.senders[tx.From]
	}
	if q == nil {
		q = &queue{address: tx.From, nonce: sender.Nonce}
	}
	if p.byHash[tx.Hash] != nil {
		return ErrKnown
	}
	replaced, err := p.checkNonce(q, tx)
	if err != nil {
		return err
	}
	if err := checkFunds(q, tx, replaced, sender.Balance); err != nil {
		return err
	}
	if err := p.makeRoom(q, tx, replaced); err != nil {
		return err
	}
	if replaced != nil {
		p.drop(replaced, "replaced by transaction "+tx.Hash.Hex())
	}
	p.insert(q, tx, now)
	p.refile(q)
	return nil
}

// checkNonce returns the entry that tx would replace, if any.
func (p *Pool) checkNonce(q *queue, tx *transfer.Tx) (replaced *entry, err error) {
	if i, found := q.find(tx.Nonce); found {
		old := q.entries[i]
		if tx.FeeCap.Cmp(old.FeeCap) <= 0 || !bumped(old.FeeCap, tx.FeeCap) || !bumped(old.TipCap, tx.TipCap) {
			return nil, fmt.Errorf("%w: offer %d%% more than fee cap %v and tip %v", ErrUnderpriced, bumpPercent, old.FeeCap, old.TipCap)
		}
		return old, nil
	}
	switch pending := q.pendingNonce(); {
	case tx.Nonce < q.nonce:
		return nil, fmt.Errorf("%w: next nonce %d, tx nonce %d", ErrNonceTooLow, q.nonce, tx.Nonce)
	case tx.Nonce-pending > p.limits.NonceGap:
		return nil, fmt.Errorf("%w: tx nonce %d is more than %d past the pending nonce %d", ErrNonceGap, tx.Nonce, p.limits.NonceGap, pending)
	case len(q.entries) >= p.limits.PerSender:
		return nil, fmt.Errorf("%w: this sender has %d transfers pending; wait for some to be final", ErrFull, len(q.entries))
	}
	return nil, nil
}

// bumped rounds the threshold down, as wallets do when they speed a transfer up.
func bumped(old, offer coin.Amount) bool {
	threshold := old.Big()
	threshold.Mul(threshold, big.NewInt(100+bumpPercent)).Div(threshold, big.NewInt(100))
	return offer.Big().Cmp(threshold) >= 0
}

func checkFunds(q *queue, tx *transfer.Tx, replaced *entry, balance coin.Amount) error {
	queued := q.cost
	if replaced != nil {
		queued, _ = queued.Sub(replaced.MaxCost)
	}
	if total, ok := queued.Add(tx.MaxCost); !ok || total.Cmp(balance) > 0 {
		return fmt.Errorf("%w: balance %v, queued cost %v, tx cost %v", ErrFunds, balance, queued, tx.MaxCost)
	}
	return nil
}
