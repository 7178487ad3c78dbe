package rpc

import (
	"context"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

// heightOf reads a block number or tag. Every block is final at once, so all tags but one mean the head.
func heightOf(v *query.View, n gethrpc.BlockNumber) epoch.Height {
	switch {
	case n == gethrpc.EarliestBlockNumber:
		return 0
	case n < 0:
		return v.Height()
	}
	return epoch.Height(n)
}

// at reads the block parameter of EIP-1898, which names the head when it is left out.
func (c *Config) at(ctx context.Context, block *gethrpc.BlockNumberOrHash) (*query.View, epoch.Height, error) {
	v, err := c.Query.View(ctx)
	switch {
	case err != nil:
		return nil, 0, err
	case block == nil:
		return v, v.Height(), nil
	case block.BlockHash != nil:
		b, err := v.BlockByHash(*block.BlockHash)
		if err != nil {
			return nil, 0, err
		}
		return v, b.Height, nil
	case heightOf(v, *block.BlockNumber) > v.Height():
		return nil, 0, query.ErrNoBlock
	}
	return v, heightOf(v, *block.BlockNumber), nil
}

func (a *ethAPI) account(ctx context.Context, address common.Address, block *gethrpc.BlockNumberOrHash) (proof.Account, error) {
	v, h, err := a.at(ctx, block)
	if err != nil {
		return proof.Account{}, err
	}
	accounts, err := v.Accounts(ctx, h, address)
	if err != nil {
		return proof.Account{}, err
	}
	return accounts[0], nil
}

func (a *ethAPI) GetBalance(ctx context.Context, address common.Address, block *gethrpc.BlockNumberOrHash) (*hexutil.Big, error) {
	account, err := a.account(ctx, address, block)
	return quantity(account.Balance), err
}

func (a *ethAPI) GetTransactionCount(ctx context.Context, address common.Address, block *gethrpc.BlockNumberOrHash) (hexutil.Uint64, error) {
	if block == nil || block.BlockNumber == nil || *block.BlockNumber != gethrpc.PendingBlockNumber {
		account, err := a.account(ctx, address, block)
		return hexutil.Uint64(account.Nonce), err
	}
	v, err := a.Query.View(ctx)
	if err != nil {
		return 0, err
	}
	nonce, err := v.PendingNonce(ctx, address)
	return hexutil.Uint64(nonce), err
}

// GetCode is empty at any block that exists, since there are no contracts.
func (a *ethAPI) GetCode(ctx context.Context, _ common.Address, block *gethrpc.BlockNumberOrHash) (hexutil.Bytes, error) {
	_, _, err := a.at(ctx, block)
	return nil, err
}

// GetStorageAt is zero likewise.
func (a *ethAPI) GetStorageAt(ctx context.Context, _ common.Address, slot string, block *gethrpc.BlockNumberOrHash) (common.Hash, error) {
	switch digits := strings.TrimPrefix(strings.ToLower(slot), "0x"); {
	case len(digits) > 2*common.HashLength:
		return common.Hash{}, coded(codeInvalidParams, "storage key too long (want at most 32 bytes): %.*q", maxRefusalTextBytes, slot)
	case strings.Trim(digits, "0123456789abcdef") != "":
		return common.Hash{}, coded(codeInvalidParams, "invalid hex in storage key: %q", slot)
	}
	_, _, err := a.at(ctx, block)
	return common.Hash{}, err
}

func (a *ethAPI) GetStorageValues(ctx context.Context, slots map[common.Address][]common.Hash, block *gethrpc.BlockNumberOrHash) (map[common.Address][]common.Hash, error) {
	n := 0
	for _, values := range slots {
		clear(values)
		n += len(values)
	}
	if n == 0 {
		return nil, coded(codeInvalidParams, "empty request")
	} else if n > maxStorageSlots {
		return nil, coded(codeLimit, "too many slots (max %d)", maxStorageSlots)
	}
	_, _, err := a.at(ctx, block)
	return slots, err
}
