package mempool

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/transfer"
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
		if !at.gapped {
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

// Reprice follows a change of the base fee. It drops the transfers that offer less, which leaves a gap before
// their senders' later ones.
func (p *Pool) Reprice(rules transfer.Rules) {
	for _, q := range p.worst.queues() {
		for i := len(q.entries) - 1; i >= 0; i-- {
			tx, err := transfer.Reprice(rules, q.entries[i].Tx)
			if err != nil {
				p.drop(q.remove(i), err.Error())
				continue
			}
			p.mu.Lock()
			q.entries[i].Tx, p.byHash[tx.Hash] = tx, tx
			p.mu.Unlock()
		}
		p.refile(q)
	}
}
