package wallet

import (
	"context"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
)

// Node makes one JSON-RPC call to a node.
type Node func(ctx context.Context, result any, method string, args ...any) error

// network is what a node says of its genesis.
type network struct {
	Hash   common.Hash
	Params hashchain.Params
}

func (n Node) network(ctx context.Context) (*network, error) {
	return ask[network](ctx, n, "dbscp_getGenesis")
}

func ask[T any](ctx context.Context, n Node, method string, args ...any) (*T, error) {
	result := new(T)
	if err := n(ctx, result, method, args...); err != nil {
		return nil, err
	}
	return result, nil
}
