package replay

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/shard"
)

const connectTimeout = 10 * time.Second

// constants are what all nodes of one network agree on.
type constants struct {
	chainID uint64
	shards  shard.Count
}

// network is the nodes that answered.
type network struct {
	constants
	pace        pace
	price       uint64      // that each transfer pays for its gas
	fee         coin.Amount // of one transfer
	nodes       []*node
	unreachable []string
}

func connect(ctx context.Context, urls []string, p pace) (*network, error) {
	n := &network{pace: p}
	var failures []string
	for _, url := range urls {
		node, theirs, err := dial(ctx, url)
		if err != nil {
			n.unreachable, failures = append(n.unreachable, url), append(failures, fmt.Sprintf("%s: %v", url, err))
			continue
		}
		if n.nodes = append(n.nodes, node); len(n.nodes) > 1 && theirs != n.constants {
			n.close()
			return nil, fmt.Errorf("%s and %s are on different networks; give --rpc the nodes of one", n.nodes[0].url, url)
		}
		n.constants = theirs
		n.raisePrice(node.price)
	}
	if len(n.nodes) == 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		return nil, fmt.Errorf("no node answers (%s); start one with `dbscp devnet`, or name a running one with --rpc", strings.Join(failures, "; "))
	}
	return n, nil
}

func dial(ctx context.Context, url string) (*node, constants, error) {
	// The rpc package would take anything without a scheme for the path of a socket.
	if scheme, _, _ := strings.Cut(strings.ToLower(url), "://"); scheme != "http" && scheme != "https" && scheme != "ws" && scheme != "wss" {
		return nil, constants{}, errors.New("a URL must start with http:// or ws://")
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	client, err := rpc.DialContext(ctx, url)
	if err != nil {
		return nil, constants{}, err
	}
	n := &node{url: url, client: bulk.Client{RPC: client}}
	c, err := n.constants(ctx)
	if err != nil {
		client.Close()
		return nil, constants{}, err
	}
	return n, c, nil
}

func (n *node) constants(ctx context.Context) (constants, error) {
	var status struct {
		Shards shard.Count `json:"shards"`
	}
	var chainID hexutil.Uint64
	if err := n.client.Call(ctx, &status, "dbscp_status"); err != nil {
		return constants{}, err
	}
	if status.Shards < 2 {
		return constants{}, fmt.Errorf("dbscp_status: a network cannot have %d shards", status.Shards)
	}
	if err := n.client.Call(ctx, &chainID, "eth_chainId"); err != nil {
		return constants{}, err
	}
	var err error
	if n.price, err = n.client.GasPrice(ctx); err != nil {
		return constants{}, err
	}
	_, err = n.blockNumber(ctx)
	return constants{uint64(chainID), status.Shards}, err
}

func (n *network) close() {
	for _, node := range n.nodes {
		node.client.RPC.Close()
	}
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
