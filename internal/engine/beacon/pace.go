package beacon

import (
	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine/shards"
)

// paces learns how late proposers are heard after loaded blocks, apart from how late after others. A proposer
// bids only once it has stored the head's tx blocks, so one pace for both would keep the waits of a burst long after it.
type paces struct{ light, loaded caravel.Pace }

func (p *paces) after(head *hashchain.Header) *caravel.Pace {
	if head.TxCount >= shards.LoadedTransactions {
		return &p.loaded
	}
	return &p.light
}
