package mempool

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/transfer"
)

// finalLog remembers who sent the latest final transfers. Most are offered once more, by the node that took
// them from a wallet, only to learn that they are final; and checking a signature is most of what an offer costs.
type finalLog struct {
	newer, older map[common.Hash]common.Address
}

// NoteFinal remembers a final block's transfers, whether or not they were in the pool.
func (p *Pool) NoteFinal(txs []*transfer.Tx) {
	p.mu.Lock()
	defer p.mu.Unlock()
	l := &p.final
	if l.newer == nil || len(l.newer) >= p.limits.Final {
		l.newer, l.older = make(map[common.Hash]common.Address, len(l.newer)), l.newer
	}
	for _, tx := range txs {
		l.newer[tx.Hash] = tx.From
	}
}

// Final returns the sender of a transfer of the last block noted, or of the [Limits.Final] transfers before it.
// It may be called from any goroutine.
func (p *Pool) Final(hash common.Hash) (from common.Address, ok bool) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	if from, ok = p.final.newer[hash]; !ok {
		from, ok = p.final.older[hash]
	}
	return from, ok
}
