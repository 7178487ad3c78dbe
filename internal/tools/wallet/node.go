package wallet

import (
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/hashchain"
)

// Node makes one JSON-RPC call to a node.
type Node func(ctx context.Context, result any, method string, args ...any) error

// network is what a node says of its genesis, and of the price of gas.
type network struct {
	Hash   common.Hash
	Params hashchain.Params

	feeCap uint64 // allows for a rise of the base fee that is near
}

func (n Node) network(ctx context.Context) (*network, error) {
	net, err := ask[network](ctx, n, "dbscp_getGenesis")
	if err != nil {
		return nil, err
	}
	return net, n(ctx, (*hexutil.Uint64)(&net.feeCap), "eth_gasPrice")
}

// currentNetwork has the parameters of this epoch. A node of the first release gives none, and then those of genesis hold.
func (n Node) currentNetwork(ctx context.Context) (*network, error) {
	net, err := n.network(ctx)
	if err != nil {
		return nil, err
	}
	return net, n(ctx, &struct{ Params *hashchain.Params }{&net.Params}, "dbscp_getEpoch")
}

func ask[T any](ctx context.Context, n Node, method string, args ...any) (*T, error) {
	result := new(T)
	if err := n(ctx, result, method, args...); err != nil {
		return nil, err
	}
	return result, nil
}
