package mempool

import "github.com/ethereum/go-ethereum/common"

const (
	reasonNonceUsed = "nonce used by another transaction"
	reasonUnfunded  = "insufficient funds: the sender's balance no longer covers it"
	reasonEvicted   = "evicted from a full pool"
	reasonExpired   = "expired while waiting for an earlier nonce"
)

// Dropped says why a recently dropped transfer left the pool. Another node may still have put it
// in a block, so ask the chain first.
func (p *Pool) Dropped(hash common.Hash) (reason string, ok bool) {
	record, ok := p.dropped.records[hash]
	return record.reason, ok
}

func (p *Pool) drop(e *entry, reason string) {
	p.release(e)
	p.dropped.add(e.Hash, reason)
}

// dropLog remembers the latest drops.
type dropLog struct {
	limit   int
	ring    []common.Hash
	next    int
	records map[common.Hash]dropRecord
}

type dropRecord struct {
	reason string
	slot   int // a transfer dropped twice is in the ring twice; only this slot expires the record
}

func newDropLog(limit int) dropLog {
	return dropLog{records: map[common.Hash]dropRecord{}, limit: limit}
}

func (l *dropLog) add(hash common.Hash, reason string) {
	if l.limit <= 0 {
		return
	}
	if l.next == len(l.ring) {
		l.ring = append(l.ring, hash)
	} else if oldest := l.ring[l.next]; l.records[oldest].slot == l.next {
		l.forget(oldest)
	}
	l.ring[l.next], l.records[hash] = hash, dropRecord{reason, l.next}
	l.next = (l.next + 1) % l.limit
}

func (l *dropLog) forget(hash common.Hash) { delete(l.records, hash) }
