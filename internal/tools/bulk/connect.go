package bulk

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/shard"
)

const connectTimeout = 10 * time.Second

// Chain is what all nodes of one network agree on.
type Chain struct {
	ChainID uint64      `json:"-"`
	Genesis common.Hash `json:"genesis"`
	Shards  shard.Count `json:"shards"`
}

// Node is one that answered.
type Node struct {
	Client
	URL    string
	Height uint64 // when it was dialled
	chain  Chain
	price  uint64
}

// Network is the nodes that a user has named.
type Network struct {
	Chain
	Price       uint64 // of gas: the highest that a node asked for
	Nodes       []Node
	Unreachable []string
}

// Connect fails unless some of the nodes answer, and all that do are of one network.
func Connect(ctx context.Context, urls []string) (*Network, error) {
	nodes, errs := make([]Node, len(urls)), make([]error, len(urls))
	var dials sync.WaitGroup
	for i, url := range urls {
		dials.Go(func() { nodes[i], errs[i] = dial(ctx, url) })
	}
	dials.Wait()
	n := new(Network)
	var failures []string
	for i, node := range nodes {
		if errs[i] != nil {
			n.Unreachable, failures = append(n.Unreachable, urls[i]), append(failures, fmt.Sprintf("%s: %v", urls[i], errs[i]))
		} else {
			n.Nodes, n.Chain, n.Price = append(n.Nodes, node), node.chain, max(n.Price, node.price)
		}
	}
	if len(n.Nodes) == 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		return nil, fmt.Errorf("no node answers (%s); start one with `dbscp devnet`, or name a running one with --rpc", strings.Join(failures, "; "))
	}
	for _, node := range n.Nodes {
		if first := n.Nodes[0]; node.chain != first.chain {
			n.Close()
			return nil, fmt.Errorf("%s and %s are on different networks; give --rpc the nodes of one", first.URL, node.URL)
		}
	}
	return n, nil
}

func dial(ctx context.Context, url string) (Node, error) {
	// The rpc package would take anything without a scheme for the path of a socket.
	if scheme, _, _ := strings.Cut(strings.ToLower(url), "://"); scheme != "http" && scheme != "https" && scheme != "ws" && scheme != "wss" {
		return Node{}, errors.New("a URL must start with http:// or ws://")
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	client, err := rpc.DialOptions(ctx, url, rpc.WithHTTPClient(HTTP))
	if err != nil {
		return Node{}, err
	}
	n := Node{URL: url, Client: Client{client}}
	if err := n.greet(ctx); err != nil {
		client.Close()
		return Node{}, err
	}
	return n, nil
}

func (n *Node) greet(ctx context.Context) (err error) {
	if err := n.Call(ctx, &n.chain, "dbscp_status"); err != nil {
		return err
	}
	if n.chain.Shards < 2 {
		return fmt.Errorf("dbscp_status: a network cannot have %d shards", n.chain.Shards)
	}
	if err := n.Call(ctx, (*hexutil.Uint64)(&n.chain.ChainID), "eth_chainId"); err != nil {
		return err
	}
	if n.price, err = n.GasPrice(ctx); err != nil {
		return err
	}
	n.Height, err = n.BlockNumber(ctx)
	return err
}

// Close hangs up on every node.
func (n *Network) Close() {
	for _, node := range n.Nodes {
		node.RPC.Close()
	}
	HTTP.CloseIdleConnections()
}
