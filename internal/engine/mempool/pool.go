// Package mempool holds one shard's pending transfers.
//
// A sender's transfers whose nonces follow on from its account's are its run, and can be executed.
// The rest wait behind a gap. A transfer leaves only by becoming final or by being dropped with a
// reason, and is never taken from the middle of a run.
//
// A pool is deterministic: it reads no clock, and no result depends on map order. It belongs to one
// goroutine, except for [Pool.Get] and [Pool.Final].
package mempool

import (
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// Account is a sender's final state. Its balance includes credits in flight.
type Account struct {
	Nonce   uint64
	Balance coin.Amount
}

// Limits bound a pool's memory.
type Limits struct {
	Transfers, Bytes, PerSender int
	NonceGap                    uint64 // how far a nonce may be ahead of the sender's pending nonce
	Dropped                     int    // how many dropped transfers are remembered
	Final                       int    // how many final ones are, at least; and about twice that at most
}

// DefaultLimits suit a node.
var DefaultLimits = Limits{Transfers: 65536, Bytes: 32 << 20, PerSender: 8192, NonceGap: 4096, Dropped: 65536, Final: 32768}

// Pool is a bounded set of pending transfers.
type Pool struct {
	limits   Limits
	senders  map[common.Address]*queue // none is empty
	best     ranking                   // senders with a run, by its first transfer
	worst    ranking                   // all senders, by their last transfer
	bytes    int
	arrivals uint64
	dropped  dropLog

	mu     sync.RWMutex // held to write what follows, and to read it from other goroutines
	byHash map[common.Hash]*transfer.Tx
	final  finalLog
}

// New returns an empty pool.
func New(limits Limits) *Pool {
	return &Pool{
		limits:  limits,
		senders: map[common.Address]*queue{},
		best:    ranking{ranks{before: executesBefore}, front},
		worst:   ranking{ranks{before: evictedBefore}, back},
		dropped: newDropLog(limits.Dropped),
		byHash:  map[common.Hash]*transfer.Tx{},
	}
}

// Get returns a pending transfer, or nil. It may be called from any goroutine.
func (p *Pool) Get(hash common.Hash) *transfer.Tx {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.byHash[hash]
}

// Len returns the number of pending transfers.
func (p *Pool) Len() int { return len(p.byHash) }

// Ready reports whether some sender's next nonce is here.
func (p *Pool) Ready() bool { return p.best.Len() > 0 }

// PendingNonce returns the first nonce from accountNonce on that no pending transfer has.
func (p *Pool) PendingNonce(address common.Address, accountNonce uint64) uint64 {
	q := p.senders[address]
	if q == nil {
		return accountNonce
	}
	nonce := max(accountNonce, q.pendingNonce())
	for i, _ := q.find(nonce); i < len(q.entries) && q.entries[i].Nonce == nonce; i++ {
		nonce++
	}
	return nonce
}

// Count returns how many transfers are in their senders' runs, and how many wait behind a gap.
func (p *Pool) Count() (ready, gapped int) {
	for i := range p.best.each {
		ready += p.best.each[i].queue.run
	}
	return ready, p.Len() - ready
}

// List returns up to limit transfers of one sender, or of all if that is nil. A sender's are in
// order of nonce, so what the limit leaves out is the last.
func (p *Pool) List(sender *common.Address, limit int) (ready, gapped []*transfer.Tx) {
	var queues []*queue
	if sender == nil {
		queues = p.worst.queues()
	} else if q := p.senders[*sender]; q != nil {
		queues = []*queue{q}
	}
	for _, q := range queues {
		for i, e := range q.entries {
			switch {
			case len(ready)+len(gapped) == limit:
				return ready, gapped
			case i < q.run:
				ready = append(ready, e.Tx)
			default:
				gapped = append(gapped, e.Tx)
			}
		}
	}
	return ready, gapped
}

// Candidates returns up to limit transfers in an order in which they can be executed: each
// sender's run in turn of nonce, and among senders the best tip first, ties by arrival. A sender
// stops at the first transfer for which hold, if not nil, is true. hold must not change the pool.
func (p *Pool) Candidates(limit int, hold func(*transfer.Tx) bool) []*transfer.Tx {
	var txs []*transfer.Tx
	for w := p.best.walk(); len(txs) < limit && w.Len() > 0; {
		at := w.next()
		tx := at.entry().Tx
		if hold != nil && hold(tx) {
			continue
		}
		txs = append(txs, tx)
		if at.index+1 < at.queue.run {
			w.offer(place{at.queue, at.index + 1}.rank())
		}
	}
	return txs
}

// executesBefore compares prices, which orders tips too because all have one base fee.
func executesBefore(a, b *rank) bool {
	if c := a.price.Cmp(b.price); c != 0 {
		return c > 0
	}
	return a.arrival < b.arrival
}

func (p *Pool) insert(q *queue, tx *transfer.Tx, now time.Time) {
	p.arrivals++
	q.insert(&entry{Tx: tx, arrival: p.arrivals, arrivedAt: now})
	p.bytes += len(tx.Raw)
	p.dropped.forget(tx.Hash)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.byHash[tx.Hash] = tx
}

// release forgets a transfer that has left its queue.
func (p *Pool) release(e *entry) {
	p.bytes -= len(e.Raw)
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.byHash, e.Hash)
}

// refile must follow every change to a queue, before another queue changes.
func (p *Pool) refile(q *queue) {
	p.best.update(q, q.run > 0)
	p.worst.update(q, len(q.entries) > 0)
	if len(q.entries) > 0 {
		p.senders[q.address] = q
	} else {
		delete(p.senders, q.address)
	}
}
