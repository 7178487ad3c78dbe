package replay

import (
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// node is a client of one node, for one goroutine at a time.
type node struct {
	url    string
	client bulk.Client
	height uint64 // the highest it has shown
}

func (n *node) blockNumber(ctx context.Context) (uint64, error) {
	height, err := n.client.BlockNumber(ctx)
	n.height = max(n.height, height)
	return height, err
}

func (n *node) states(ctx context.Context, accounts []*account) ([]bulk.State, uint64, error) {
	addresses := make([]common.Address, len(accounts))
	for i, a := range accounts {
		addresses[i] = a.address
	}
	states, height, err := n.client.States(ctx, addresses)
	n.height = max(n.height, height)
	return states, height, err
}

func (n *node) submit(ctx context.Context, transfers []*signed) ([]bulk.Verdict, error) {
	raws := make([]hexutil.Bytes, len(transfers))
	for i, t := range transfers {
		raws[i] = t.raw
	}
	return n.client.Submit(ctx, raws)
}
