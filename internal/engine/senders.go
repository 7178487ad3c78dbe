package engine

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/mempool"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/txchain"
)

// A signature in a batch of gatherEnough costs half what it does in a small one. So offers that
// come in bulk wait for others, for gatherShare of a round at most. A short queue does not wait.
const (
	gatherEnough = 1024
	gatherShare  = 8
)

// checkSenders starts the job of checking the next offers in the queue, unless one is under way.
func (e *Engine) checkSenders() {
	q := &e.admission
	if q.checking {
		return
	}
	var batch []*application
	var pools []*mempool.Pool
	size := 0
	for _, a := range q.queue {
		if a.offer != nil && size < maxAdmitBatch {
			batch, size = append(batch, a), size+len(a.offer.Transactions)
			if pool := e.storers[a.shard].pool; !slices.Contains(pools, pool) {
				pools = append(pools, pool)
			}
		}
	}
	if len(batch) == 0 {
		return
	}
	if due := batch[0].since.Add(e.tickInterval() / gatherShare); size >= loadedTransactions && size < gatherEnough && e.now().Before(due) {
		e.setAlarm(&q.alarm, due, e.admit)
		return
	}
	known := func(hash common.Hash) (tx *transfer.Tx) {
		for i := 0; tx == nil && i < len(pools); i++ {
			tx = pools[i].Get(hash)
		}
		return tx
	}
	q.checking = true
	e.bulk(func() { e.checkOffers(batch, known) }, func() {
		q.checking = false
		for _, a := range batch {
			a.offer = nil
		}
		e.admit()
	})
}

// checkOffers is the job of checking all that needs no state, which the offering nodes have done too.
// It takes the offers together, as a larger batch is cheaper, and apart only to find a bad one.
func (e *Engine) checkOffers(batch []*application, known func(common.Hash) *transfer.Tx) {
	txs, err := e.checkTogether(batch, known)
	for _, a := range batch {
		n := len(a.offer.Transactions)
		switch {
		case err != nil && len(batch) > 1:
			e.checkOffers([]*application{a}, known)
		case err != nil:
			a.txs, a.invalid = make([]*transfer.Tx, n), err
		default:
			a.txs, txs = txs[:n], txs[n:]
			a.invalid = transfer.CheckHints(a.txs, a.offer.Hints)
			if slices.ContainsFunc(a.txs, func(tx *transfer.Tx) bool { return e.chain.Shards.Of(tx.From) != a.shard }) {
				a.invalid = errors.New("a transaction is of another shard")
			}
		}
	}
}

func (e *Engine) checkTogether(batch []*application, known func(common.Hash) *transfer.Tx) ([]*transfer.Tx, error) {
	rules := txchain.Rules(&e.chain.Params)
	var parsed []*transfer.Parsed
	var hints []transfer.Hint
	for _, a := range batch {
		for _, raw := range a.offer.Transactions {
			tx, err := rules.Parse(raw)
			if err == nil {
				err = checkOperation(tx)
			}
			if err != nil {
				return nil, err
			}
			parsed = append(parsed, tx)
		}
		hints = append(hints, a.offer.Hints...)
		hints = append(hints, make([]transfer.Hint, len(parsed)-len(hints))...)
	}
	return txchain.Senders(parsed, hints, known)
}
