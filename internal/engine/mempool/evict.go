package mempool

import (
	"fmt"

	"github.com/dbscp/dbscp/internal/base/transfer"
)

var errNoRoom = fmt.Errorf("%w: try again later, or offer a higher tip", ErrFull)

// makeRoom evicts enough for tx to fit, or nothing. Only a transfer that joins its sender's run may
// evict, and only last transfers that are behind a gap or that another sender priced lower.
func (p *Pool) makeRoom(q *queue, tx *transfer.Tx, replaced *entry) error {
	excessTransfers, excessBytes := p.Len()+1-p.limits.Transfers, p.bytes+len(tx.Raw)-p.limits.Bytes
	if replaced != nil {
		excessTransfers, excessBytes = excessTransfers-1, excessBytes-len(replaced.Raw)
	}
	if excessTransfers <= 0 && excessBytes <= 0 {
		return nil
	}
	if tx.Nonce > q.pendingNonce() {
		return errNoRoom
	}

	var victims []place
	for w := p.worst.walk(); excessTransfers > 0 || excessBytes > 0; {
		if w.Len() == 0 {
			return errNoRoom
		}
		at := w.next()
		if !at.gapped {
			if at.price.Cmp(tx.Price) >= 0 {
				return errNoRoom
			}
			if at.queue == q {
				continue
			}
		}
		victims = append(victims, at.place)
		excessTransfers, excessBytes = excessTransfers-1, excessBytes-len(at.entry().Raw)
		if at.index > 0 {
			w.offer(place{at.queue, at.index - 1}.rank())
		}
	}
	for _, at := range victims {
		p.drop(at.queue.remove(at.index), reasonEvicted)
		p.refile(at.queue)
	}
	return nil
}

func evictedBefore(a, b *rank) bool {
	if a.gapped != b.gapped {
		return a.gapped
	}
	return executesBefore(b, a)
}
