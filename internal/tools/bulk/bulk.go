// Package bulk makes the RPC calls that read many accounts, and price and send many transfers at once.
package bulk

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// MaxItems is how many transfers or addresses a node takes in one call.
const MaxItems = 1000

const (
	callTimeout = 30 * time.Second
	// MaxCalls is how many calls to one node may be under way at once, and keep their connections afterwards.
	MaxCalls = 64
)

// HTTP is the client of all nodes that [Connect] dials.
var HTTP = &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: MaxCalls, IdleConnTimeout: callTimeout}}

// Client calls one node.
type Client struct{ RPC *rpc.Client }

// Call makes any call, and waits a bounded time for its result.
func (c Client) Call(ctx context.Context, result any, method string, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := c.RPC.CallContext(ctx, result, method, args...); err != nil {
		return fmt.Errorf("%s: %w", method, err)
	}
	return nil
}

// GasPrice returns the price that a transfer must offer, which allows for a rise of the base fee that is near.
func (c Client) GasPrice(ctx context.Context) (uint64, error) {
	var price hexutil.Uint64
	err := c.Call(ctx, &price, "eth_gasPrice")
	return uint64(price), err
}

// BlockNumber returns the height of the node's head.
func (c Client) BlockNumber(ctx context.Context) (uint64, error) {
	var height hexutil.Uint64
	err := c.Call(ctx, &height, "eth_blockNumber")
	return uint64(height), err
}

// State is an account's final nonce and balance.
type State struct {
	Nonce   uint64      `json:"nonce"`
	Balance coin.Amount `json:"balance"`
}

// States returns one state for each address, and the height that they are all from.
func (c Client) States(ctx context.Context, addresses []common.Address) (states []State, height uint64, err error) {
	return c.states(ctx, addresses)
}

// StatesAt returns one state for each of any number of addresses, as of a height.
func (c Client) StatesAt(ctx context.Context, addresses []common.Address, height uint64) (all []State, err error) {
	for part := range slices.Chunk(addresses, MaxItems) {
		states, _, err := c.states(ctx, part, height)
		if err != nil {
			return nil, err
		}
		all = append(all, states...)
	}
	return all, nil
}

func (c Client) states(ctx context.Context, addresses []common.Address, at ...any) (states []State, height uint64, err error) {
	var reply struct {
		Height   uint64  `json:"height"`
		Accounts []State `json:"accounts"`
	}
	if err := c.Call(ctx, &reply, "dbscp_getAccounts", append([]any{addresses}, at...)...); err != nil {
		return nil, 0, err
	}
	if len(reply.Accounts) != len(addresses) {
		return nil, 0, fmt.Errorf("dbscp_getAccounts: %d answers for %d addresses", len(reply.Accounts), len(addresses))
	}
	return reply.Accounts, reply.Height, nil
}

// Verdict has no error for a transfer that was accepted.
type Verdict struct {
	Error string `json:"error"`
}

// Submit returns one verdict for each signed transfer. After an error, any of them may still have arrived.
func (c Client) Submit(ctx context.Context, raws []hexutil.Bytes) ([]Verdict, error) {
	var verdicts []Verdict
	if err := c.Call(ctx, &verdicts, "dbscp_sendRawTransactions", raws); err != nil {
		return nil, err
	}
	if len(verdicts) != len(raws) {
		return nil, fmt.Errorf("dbscp_sendRawTransactions: %d answers for %d transfers", len(verdicts), len(raws))
	}
	return verdicts, nil
}
