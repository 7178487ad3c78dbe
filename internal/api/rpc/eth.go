package rpc

import (
	"context"
	"runtime"
	"strconv"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
)

// Each exported method of these types is the RPC method of that name.
type (
	ethAPI struct {
		*Config
		filters *filters
	}
	netAPI    struct{ *Config }
	web3API   struct{ *Config }
	txpoolAPI struct{ *Config }
	debugAPI  struct{ *Config }
	dbscpAPI  struct{ *Config }
)

// namespaces returns the receivers whose exported methods are the RPC methods.
func namespaces(c *Config) map[string]any {
	return map[string]any{
		"eth":    &ethAPI{c, newFilters()},
		"net":    &netAPI{c},
		"web3":   &web3API{c},
		"txpool": &txpoolAPI{c},
		"debug":  &debugAPI{c},
		"dbscp":  &dbscpAPI{c},
	}
}

func (a *ethAPI) ChainId() hexutil.Uint64 { //nolint:revive,staticcheck // the name on the wire is eth_chainId
	return hexutil.Uint64(a.Genesis.Params.ChainID)
}

// Accounts is empty, since a node holds no account's key.
func (a *ethAPI) Accounts() []common.Address { return []common.Address{} }

// PendingTransactions is those of the node's own accounts, and so is empty too.
func (a *ethAPI) PendingTransactions() []*ethTransaction { return []*ethTransaction{} }

func (a *ethAPI) BlockNumber(ctx context.Context) (hexutil.Uint64, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return 0, err
	}
	return hexutil.Uint64(v.Height()), nil
}

func (a *ethAPI) Syncing(ctx context.Context) (any, error) {
	status, err := a.syncing(ctx)
	if status == nil {
		return false, err
	}
	return status, nil
}

// syncing is nil for a node that is in step.
func (c *Config) syncing(ctx context.Context) (map[string]hexutil.Uint64, error) {
	r, state, err := c.report(ctx)
	if err != nil || !r.Syncing {
		return nil, err
	}
	return map[string]hexutil.Uint64{
		"startingBlock": hexutil.Uint64(r.Tail),
		"currentBlock":  hexutil.Uint64(state.Head.Height),
		"highestBlock":  hexutil.Uint64(max(state.Head.Height, r.PeersHeight)),
	}, nil
}

func (a *netAPI) Version() string { return strconv.FormatUint(a.Genesis.Params.ChainID, 10) }

func (a *netAPI) Listening() bool { return true }

func (a *netAPI) PeerCount(ctx context.Context) (hexutil.Uint, error) {
	r, _, err := a.report(ctx)
	return hexutil.Uint(r.Peers), err
}

func (a *web3API) ClientVersion() string {
	return "dbscp/" + a.Version + "/" + runtime.GOOS + "-" + runtime.GOARCH + "/" + runtime.Version()
}

func (a *web3API) Sha3(data hexutil.Bytes) hexutil.Bytes { return crypto.Keccak256(data) }
