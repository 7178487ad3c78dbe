package intake

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/txchain"
)

// A signature in a batch of gatherEnough costs half what it does in a small one. So offers that
// come in bulk wait for others, for gatherShare of a round at most. A short queue does not wait.
const (
	gatherEnough  = 1024
	gatherShare   = 8
	maxAdmitBatch = 2048 // transactions checked in one job, give or take an offer
)

// checkSenders starts the job of checking the next offers in the queue, unless one is under way.
func (ad *admission) checkSenders() {
	if ad.checking {
		return
	}
	var batch []*application
	size := 0
	for _, a := range ad.queue {
		if a.offer != nil && size < maxAdmitBatch {
			batch, size = append(batch, a), size+len(a.offer.Transactions)
		}
	}
	if len(batch) == 0 {
		return
	}
	if due := batch[0].since.Add(ad.head.RoundTime() / gatherShare); size >= shards.LoadedTransactions && size < gatherEnough && ad.host.Now().Before(due) {
		ad.host.SetAlarm(&ad.alarm, due, ad.admit)
		return
	}
	ad.checking = true
	chain := ad.head.Chain()
	ad.host.Bulk(func() { checkOffers(chain, batch) }, func() {
		ad.checking = false
		for _, a := range batch {
			a.offer = nil
		}
		ad.admit()
	})
}

// checkOffers is the job of checking all that needs no state, which the offering nodes have done too.
// It takes the offers together, as a larger batch is cheaper, and apart only to find a bad one.
func checkOffers(chain *hashchain.Chain, batch []*application) {
	txs, err := checkTogether(chain, batch)
	for _, a := range batch {
		n := len(a.offer.Transactions)
		switch {
		case err != nil && len(batch) > 1:
			checkOffers(chain, []*application{a})
		case err != nil:
			a.txs, a.invalid = make([]*transfer.Tx, n), err
		default:
			a.txs, txs = txs[:n], txs[n:]
			a.invalid = transfer.CheckHints(a.txs, a.offer.Hints)
			if slices.ContainsFunc(a.txs, func(tx *transfer.Tx) bool { return chain.Shards.Of(tx.From) != a.shard }) {
				a.invalid = errors.New("a transaction is of another shard")
			}
		}
	}
}

func checkTogether(chain *hashchain.Chain, batch []*application) ([]*transfer.Tx, error) {
	rules := txchain.Rules(&chain.Params)
	var parsed []*transfer.Parsed
	var hints []transfer.Hint
	known := map[common.Hash]*transfer.Tx{}
	for _, a := range batch {
		for _, raw := range a.offer.Transactions {
			tx, err := rules.Parse(raw)
			if errors.Is(err, transfer.ErrFeeCapTooLow) { // no offence, since the base fee may have just changed
				tx, err = transfer.Rules{ChainID: rules.ChainID}.Parse(raw)
			}
			if err == nil {
				err = checkOperation(tx)
			}
			if err != nil {
				return nil, err
			}
			if checked := recall(a.pool, tx); checked != nil {
				known[tx.Hash] = checked
			}
			parsed = append(parsed, tx)
		}
		hints = append(hints, a.offer.Hints...)
		hints = append(hints, make([]transfer.Hint, len(parsed)-len(hints))...)
	}
	return txchain.Senders(parsed, hints, func(hash common.Hash) *transfer.Tx { return known[hash] })
}

// recall returns a transaction with its sender, if the storer has already checked that. A final one has no hint.
func recall(pool *mempool.Pool, p *transfer.Parsed) *transfer.Tx {
	if tx := pool.Get(p.Hash); tx != nil {
		return tx
	}
	if from, ok := pool.Final(p.Hash); ok {
		return &transfer.Tx{Parsed: p, From: from}
	}
	return nil
}
