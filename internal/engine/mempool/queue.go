package mempool

import (
	"cmp"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

type entry struct {
	*transfer.Tx
	arrival   uint64 // unique, so that every ranking is a total order
	arrivedAt time.Time
}

// queue is one sender's pending transfers.
type queue struct {
	address common.Address
	nonce   uint64      // the account's; no entry is below it
	entries []*entry    // by nonce
	run     int         // entries[:run] have consecutive nonces from the account's
	cost    coin.Amount // the sum of MaxCost, which some balance once covered
	slots   [2]int      // by end: one more than the position in that ranking, or 0
}

func (q *queue) pendingNonce() uint64 { return q.nonce + uint64(q.run) }

func (q *queue) find(nonce uint64) (index int, found bool) {
	return slices.BinarySearchFunc(q.entries, nonce, func(e *entry, n uint64) int { return cmp.Compare(e.Nonce, n) })
}

// insert adds e, and leaves it to the caller to release an entry that had the same nonce.
func (q *queue) insert(e *entry) {
	if i, found := q.find(e.Nonce); found {
		q.cost, _ = q.cost.Sub(q.entries[i].MaxCost)
		q.entries[i] = e
	} else {
		q.entries = slices.Insert(q.entries, i, e)
	}
	q.cost = q.cost.Plus(e.MaxCost)
	q.extendRun()
}

func (q *queue) remove(i int) *entry {
	e := q.entries[i]
	q.entries = slices.Delete(q.entries, i, i+1)
	q.cost, _ = q.cost.Sub(e.MaxCost)
	q.run = min(q.run, i)
	return e
}

// advance raises the account's nonce and passes each entry below it to used. The time it takes
// does not depend on how many entries stay.
func (q *queue) advance(nonce uint64, used func(*entry)) {
	for len(q.entries) > 0 && q.entries[0].Nonce < nonce {
		e := q.entries[0]
		q.entries[0], q.entries = nil, q.entries[1:]
		q.cost, _ = q.cost.Sub(e.MaxCost)
		q.run = max(q.run-1, 0)
		used(e)
	}
	q.nonce = max(q.nonce, nonce)
	q.extendRun()
}

func (q *queue) extendRun() {
	for q.run < len(q.entries) && q.entries[q.run].Nonce == q.pendingNonce() {
		q.run++
	}
}

// place names an entry until its queue changes.
type place struct {
	queue *queue
	index int
}

func (p place) entry() *entry { return p.queue.entries[p.index] }
