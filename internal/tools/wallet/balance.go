package wallet

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// Account is an account after a beacon block.
type Account struct {
	Address  common.Address `json:"address"`
	Balance  coin.Amount    `json:"balance"` // with InFlight
	InFlight coin.Amount    `json:"inFlight"`
	Nonce    uint64         `json:"nonce"`
	Shard    int            `json:"shard"`
	Block    epoch.Height   `json:"block"`
	Verified bool           `json:"verified"`
}

// Account returns an account at the node's head.
func (n Node) Account(ctx context.Context, address common.Address) (*Account, error) {
	answer, err := ask[struct {
		Height   epoch.Height
		Accounts []Account
	}](ctx, n, "dbscp_getAccounts", []common.Address{address})
	if err != nil {
		return nil, err
	}
	if len(answer.Accounts) != 1 {
		return nil, errors.New("the node did not answer with the account: ask another")
	}
	a := &answer.Accounts[0]
	a.Address, a.Block, a.Verified = address, answer.Height, false
	return a, n(ctx, &a.Shard, "dbscp_shardOf", address)
}
