package replay

import (
	"context"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// network is the nodes that answered.
type network struct {
	*bulk.Network
	pace  pace
	price uint64      // that each transfer pays for its gas
	fee   coin.Amount // of one transfer
	nodes []*node
}

func connect(ctx context.Context, urls []string, p pace) (*network, error) {
	connected, err := bulk.Connect(ctx, urls)
	if err != nil {
		return nil, err
	}
	n := &network{Network: connected, pace: p}
	n.raisePrice(connected.Price)
	for _, c := range connected.Nodes {
		n.nodes = append(n.nodes, &node{url: c.URL, client: c.Client, height: c.Height})
	}
	return n, nil
}

func (n *network) height() (highest uint64) {
	for _, node := range n.nodes {
		highest = max(highest, node.height)
	}
	return highest
}

// statesFrom asks each node in turn until one answers from the given height or above.
func (n *network) statesFrom(ctx context.Context, height uint64, accounts []*account) ([]bulk.State, error) {
	deadline := time.Now().Add(n.pace.patience)
	for {
		var failure error
		for _, node := range n.nodes {
			states, at, err := node.states(ctx, accounts)
			if err == nil && at >= height {
				return states, nil
			} else if err == nil {
				err = fmt.Errorf("still at height %d", at)
			}
			failure = fmt.Errorf("%s: %w", node.url, err)
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("no node gave balances from height %d for %v (%w); check the nodes with `dbscp status`", height, n.pace.patience, failure)
		}
		if err := pause(ctx, n.pace.backoff); err != nil {
			return nil, err
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
