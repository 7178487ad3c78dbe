package mempool

import (
	"time"

	"github.com/ethereum/go-ethereum/common"
)

// Settle must follow each final block in which address sent. It forgets the transfers below the
// account's nonce, recording as dropped those that final denies, and then drops the sender's last
// transfers until the balance covers the rest.
func (p *Pool) Settle(address common.Address, account Account, final func(common.Hash) bool) {
	q := p.senders[address]
	if q == nil {
		return
	}
	q.advance(account.Nonce, func(e *entry) {
		if final(e.Hash) {
			p.release(e)
		} else {
			p.drop(e, reasonNonceUsed)
		}
	})
	for q.cost.Cmp(account.Balance) > 0 {
		p.drop(q.remove(len(q.entries)-1), reasonUnfunded)
	}
	p.refile(q)
}

// Expire drops the transfers behind a nonce gap that arrived before the given time.
func (p *Pool) Expire(before time.Time) {
	var gapped []*queue
	for w := p.worst.walk(); w.Len() > 0; {
		at := w.next()
		if !at.gapped() {
			break
		}
		gapped = append(gapped, at.queue)
	}
	for _, q := range gapped {
		for i := len(q.entries) - 1; i >= q.run; i-- {
			if q.entries[i].arrivedAt.Before(before) {
				p.drop(q.remove(i), reasonExpired)
			}
		}
		p.refile(q)
	}
}
