package cluster

import (
	"context"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/engine/mempool"
)

// A transfer that is refused, as by a full mempool, is submitted again until the run counts as stalled.
const retryEvery = 100 * time.Millisecond

// entry returns the node that a transfer is given to, which is always the same for one sender.
func (c *Cluster) entry(transfer int) int { return c.load.Payments[transfer].From % len(c.nodes) }

// Send submits the workload's transfers from first up to end, with at most window of them not yet
// final. It returns when all are final at every node, and every storer has written and indexed its own.
func (c *Cluster) Send(ctx context.Context, first, end, window int, progress func(done int)) error {
	return c.watch(ctx, "sending", progress, func(ctx context.Context) error {
		group, ctx := errgroup.WithContext(ctx)
		wallets := max(c.WalletsPerNode, 1) * len(c.nodes)
		for wallet := range wallets {
			i := wallet % len(c.nodes)
			node := c.network.Nodes[i]
			group.Go(func() error {
				for next := first; next < end; {
					if err := c.awaitFinal(ctx, i, next+1-window); err != nil {
						return err
					}
					due := min(end, c.nodes[i].transfers()+window)
					var batch [][]byte
					for ; next < due && len(batch) < query.MaxTransactions; next++ {
						if c.load.Payments[next].From%wallets == wallet {
							batch = append(batch, c.load.Raw[next])
						}
					}
					if err := c.submit(ctx, i, batch); err != nil {
						return err
					}
				}
				return node.Loop.Until(ctx, func(e *engine.Engine) bool { return c.nodes[i].transfers() >= end && stored(e) })
			})
		}
		return group.Wait()
	})
}

// Trickle submits the workload's transfers at even intervals, whatever becomes of them, until there
// have been enough or it runs out. It returns how many the nodes took.
func (c *Cluster) Trickle(ctx context.Context, every time.Duration, enough func() bool) (sent int, err error) {
	err = c.watch(ctx, "sending", nil, func(ctx context.Context) error {
		const maxUnanswered = 1000
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(maxUnanswered)
		for began := time.Now(); sent < len(c.load.Raw) && ctx.Err() == nil && !enough(); sent++ {
			time.Sleep(time.Until(began.Add(time.Duration(sent) * every)))
			node, batch := c.entry(sent), c.load.Raw[sent:sent+1]
			group.Go(func() error { return c.submit(ctx, node, batch) })
		}
		return group.Wait()
	})
	return sent, err
}

// Probe submits one transfer, all earlier ones being final, and returns how long it took to be final at the same node.
func (c *Cluster) Probe(ctx context.Context, transfer int) (latency time.Duration, err error) {
	err = c.watch(ctx, "probing", nil, func(ctx context.Context) error {
		node, began := c.entry(transfer), time.Now()
		if err := c.submit(ctx, node, c.load.Raw[transfer:transfer+1]); err != nil {
			return err
		}
		err := c.awaitFinal(ctx, node, transfer+1)
		latency = time.Since(began)
		return err
	})
	return latency, err
}

func (c *Cluster) awaitFinal(ctx context.Context, node, transfers int) error {
	for loop := c.network.Nodes[node].Loop; ; {
		moved := loop.Moved()
		if c.nodes[node].transfers() >= transfers {
			return nil
		}
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (c *Cluster) submit(ctx context.Context, node int, batch [][]byte) error {
	for began := time.Now(); len(batch) > 0; {
		view, err := c.network.Nodes[node].Query.View(ctx)
		if err != nil {
			return err
		}
		refusals, err := view.Submit(ctx, batch...)
		if err != nil {
			return err
		}
		var again [][]byte
		for i, refusal := range refusals {
			if refusal == nil || alreadyTaken(refusal) {
				continue
			}
			if time.Since(began) > maxStall/2 {
				return fmt.Errorf("node %d keeps refusing a transfer: %w", node, refusal)
			}
			again = append(again, batch[i])
		}
		if batch = again; len(batch) > 0 {
			time.Sleep(retryEvery)
		}
	}
	return nil
}

// alreadyTaken reports whether a refusal, which is a storer's text, says that an earlier attempt got through.
func alreadyTaken(refusal error) bool {
	return strings.Contains(refusal.Error(), mempool.ErrKnown.Error()) || strings.Contains(refusal.Error(), mempool.ErrNonceTooLow.Error())
}
