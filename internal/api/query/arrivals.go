package query

import (
	"context"
	"errors"
	"sync"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// arrivals is the last transactions that wallets gave this node.
type arrivals struct {
	mu    sync.Mutex
	ring  [maxArrivals]*transfer.Tx
	count uint64
	more  chan struct{} // closed at the next arrival; nil while nobody waits
}

func (a *arrivals) add(tx *transfer.Tx) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.ring[a.count%maxArrivals], a.count = tx, a.count+1
	if a.more != nil {
		close(a.more)
		a.more = nil
	}
}

// since returns those after a count that are still remembered, and the new count.
func (a *arrivals) since(count uint64) (txs []*transfer.Tx, now uint64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := max(count, a.count-min(a.count, maxArrivals)); i < a.count; i++ {
		txs = append(txs, a.ring[i%maxArrivals])
	}
	return txs, a.count
}

// Arrived returns a channel that is closed when the node next accepts a transaction.
func (s *Service) Arrived() <-chan struct{} {
	a := &s.arrivals
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.more == nil {
		a.more = make(chan struct{})
	}
	return a.more
}

// Feed is a place in the stream of the network's new transactions. No node sees every mempool, so
// one that this node accepted comes at once, and any other with its block.
type Feed struct {
	arrivals uint64
	height   epoch.Height
}

// Feed returns the place of now.
func (v *View) Feed() Feed {
	_, count := v.s.arrivals.since(^uint64(0))
	return Feed{count, v.Height()}
}

// News returns the transactions after a place, and the place after them. It skips all but the last
// so many blocks, and stops at the end of the block that brings it to a limit.
// Without senders it may leave those as zero, which is much quicker.
func (v *View) News(ctx context.Context, from Feed, blocks epoch.Height, limit int, senders bool) (txs []*transfer.Tx, next Feed, err error) {
	txs, next.arrivals = v.s.arrivals.since(from.arrivals)
	for next.height = max(from.height+blocks, v.Height()) - blocks; next.height < v.Height() && len(txs) < limit; next.height++ {
		final, err := v.transactions(ctx, next.height+1, senders)
		if err != nil && !errors.Is(err, ErrFilling) { // a head that leaps skips blocks
			return nil, from, err
		}
		for _, tx := range final {
			if known, _ := v.s.known.Peek(tx.Hash); !known.arrived {
				txs = append(txs, tx)
			}
		}
	}
	return txs, next, nil
}

func (v *View) transactions(ctx context.Context, h epoch.Height, senders bool) (txs []*transfer.Tx, err error) {
	beacon, err := v.Block(h)
	if err != nil {
		return nil, err
	}
	blocks, err := v.TxBlocks(ctx, beacon)
	if err != nil {
		return nil, err
	}
	for _, b := range blocks {
		if !senders {
			for _, parsed := range b.Transactions {
				txs = append(txs, &transfer.Tx{Parsed: parsed})
			}
		} else if recovered, err := v.Senders(ctx, b); err != nil {
			return nil, err
		} else {
			txs = append(txs, recovered...)
		}
	}
	return txs, nil
}
