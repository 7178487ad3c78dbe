package client

import (
	"context"
	"math/big"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/protocol/proof"
)

// Account is an account as of a fresh head. Amounts are in wei.
type Account struct {
	// Balance is what the account can spend. It includes InFlight.
	Balance *big.Int
	// InFlight is what other shards have sent it for good, and its own shard has yet to apply.
	InFlight *big.Int
	Nonce    uint64
	Shard    int
	Head     Block
}

// Account proves an account. One that has never been used has a proved balance of zero.
func (c *Client) Account(ctx context.Context, address common.Address) (*Account, error) {
	r, err := c.sync(ctx)
	if err != nil {
		return nil, err
	}
	p, err := fetch[proof.Accounts](ctx, c.node, "dbscp_getAccountProof", address, r.Head.Height)
	if err != nil {
		return nil, err
	}
	accounts, err := p.Verify(r.Head, c.chain.Shards, address)
	if err != nil {
		return nil, invalid("account %v: %w", address, err)
	}
	a := accounts[0]
	return &Account{a.Balance.Big(), a.InFlight.Big(), a.Nonce, int(c.chain.Shards.Of(address)), blockOf(r.Head)}, nil
}
