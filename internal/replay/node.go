package replay

import (
	"context"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/coin"
)

const (
	// maxCallItems is how many transfers or addresses a node takes in one call.
	maxCallItems = 1000

	callTimeout = 30 * time.Second
)

// node is a client of one node, for one goroutine at a time.
type node struct {
	url    string
	client *rpc.Client
	height uint64 // the highest it has shown
}

type state struct {
	Nonce   uint64      `json:"nonce"`
	Balance coin.Amount `json:"balance"`
}

func (n *node) call(ctx context.Context, result any, method string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := n.client.CallContext(ctx, result, method, args...); err != nil {
		return fmt.Errorf("%s: %w", method, err)
	}
	return nil
}

func (n *node) blockNumber(ctx context.Context) (uint64, error) {
	var height hexutil.Uint64
	err := n.call(ctx, &height, "eth_blockNumber")
	n.height = max(n.height, uint64(height))
	return uint64(height), err
}

func (n *node) states(ctx context.Context, accounts []*account) (states []state, height uint64, err error) {
	addresses := make([]common.Address, len(accounts))
	for i, a := range accounts {
		addresses[i] = a.address
	}
	var reply struct {
		Height   uint64  `json:"height"`
		Accounts []state `json:"accounts"`
	}
	if err := n.call(ctx, &reply, "dbscp_getAccounts", addresses); err != nil {
		return nil, 0, err
	}
	if len(reply.Accounts) != len(accounts) {
		return nil, 0, fmt.Errorf("dbscp_getAccounts: %d answers for %d addresses", len(reply.Accounts), len(accounts))
	}
	n.height = max(n.height, reply.Height)
	return reply.Accounts, reply.Height, nil
}

// verdict has no error for a transfer that was accepted.
type verdict struct {
	Error string `json:"error"`
}

func (n *node) submit(ctx context.Context, transfers []*signed) ([]verdict, error) {
	raws := make([]hexutil.Bytes, len(transfers))
	for i, t := range transfers {
		raws[i] = t.raw
	}
	var verdicts []verdict
	if err := n.call(ctx, &verdicts, "dbscp_sendRawTransactions", raws); err != nil {
		return nil, err
	}
	if len(verdicts) != len(transfers) {
		return nil, fmt.Errorf("dbscp_sendRawTransactions: %d answers for %d transfers", len(verdicts), len(transfers))
	}
	return verdicts, nil
}
