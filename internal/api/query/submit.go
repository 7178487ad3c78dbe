package query

import (
	"context"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
)

// Summary is what a transaction moves.
type Summary struct {
	From, To common.Address
	Value    coin.Amount
}

func summarise(tx *transfer.Tx) Summary { return Summary{tx.From, tx.To, tx.Value} }

// Submit hands signed transactions to their senders' shards, and returns the refusal of each, or nil.
// One sender's transactions are judged in the order given.
func (v *View) Submit(ctx context.Context, raws ...[]byte) (refusals []error, err error) {
	if len(raws) > MaxTransactions {
		return nil, fmt.Errorf("%d transactions are too many: the limit is %d", len(raws), MaxTransactions)
	}
	refusals = make([]error, len(raws))
	recovered, rules := make([]*transfer.Tx, len(raws)), v.rulesIn(v.State.Current.Number)
	if err := v.s.recoverEach(ctx, len(raws), func(i int) error {
		var parsed *transfer.Parsed
		if parsed, refusals[i] = rules.Parse(raws[i]); refusals[i] == nil {
			recovered[i], refusals[i] = parsed.Recover()
		}
		return nil
	}); err != nil {
		return nil, err
	}
	var txs []*transfer.Tx
	var places []int
	for i, tx := range recovered {
		if refusals[i] == nil {
			txs, places = append(txs, tx), append(places, i)
		}
	}
	verdicts, err := v.s.offer(ctx, txs)
	if err != nil {
		return nil, err
	}
	for i, tx := range txs {
		if refusals[places[i]] = verdicts[i]; verdicts[i] == nil {
			k := knownOf(tx)
			k.arrived, k.notBelow = true, v.nextHeight(tx.From) // the storer judged by a state no older than this view
			v.s.known.Add(tx.Hash, k)
			v.s.arrivals.add(tx)
			v.s.nonces.Add(senderNonce{tx.From, tx.Nonce}, tx.Hash)
		}
	}
	return refusals, nil
}

func (s *Service) offer(ctx context.Context, txs []*transfer.Tx) ([]error, error) {
	done := make(chan []error, 1)
	if err := s.loop.Do(ctx, func(e *engine.Engine) { e.Submit(txs, func(refusals []error) { done <- refusals }) }); err != nil {
		return nil, err
	}
	cause := loop.ErrStopped
	select {
	case refusals := <-done:
		return refusals, nil
	case <-s.loop.Stopped():
	case <-ctx.Done():
		cause = ctx.Err()
	}
	refusals := make([]error, len(txs)) // the offers have left
	for i, tx := range txs {
		refusals[i] = &engine.UnsettledError{Hash: tx.Hash, Cause: cause}
	}
	return refusals, nil
}

// recoverEach runs a job that recovers one sender for each i below n, on the cores set aside for that.
func (s *Service) recoverEach(ctx context.Context, n int, job func(i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(s.recoverers)
	for first := 0; first < n; first += recoverBatch {
		group.Go(func() (err error) {
			if err := s.recovering.Acquire(ctx, 1); err != nil {
				return err
			}
			defer s.recovering.Release(1)
			loop.OnCore(func() {
				for i := first; i < min(first+recoverBatch, n) && err == nil; i++ {
					err = job(i)
				}
			})
			return err
		})
	}
	return group.Wait()
}
