package rpc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/query"
)

// SendTransaction is what scripts written for Hardhat or Anvil try first, so its refusal says the way out.
func (a *ethAPI) SendTransaction(json.RawMessage) error {
	return coded(codeNoMethod, "eth_sendTransaction is not available, as a node holds no account's key: sign in your wallet, and use eth_sendRawTransaction")
}

func (a *ethAPI) SendRawTransaction(ctx context.Context, raw hexutil.Bytes) (common.Hash, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return common.Hash{}, err
	}
	refusals, err := v.Submit(ctx, raw)
	if err != nil {
		return common.Hash{}, err
	}
	return crypto.Keccak256Hash(raw), refusals[0]
}

// SendRawTransactionSync waits for the receipt, as in EIP-7966.
func (a *ethAPI) SendRawTransactionSync(ctx context.Context, raw hexutil.Bytes, milliseconds *math.HexOrDecimal64) (*ethReceipt, error) {
	hash, err := a.SendRawTransaction(ctx, raw)
	if err != nil {
		return nil, err
	}
	wait := defaultReceiptWait
	if milliseconds != nil && *milliseconds > 0 {
		wait = time.Duration(min(uint64(*milliseconds), uint64(maxReceiptWait.Milliseconds()))) * time.Millisecond
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	v, err := a.Query.View(ctx)
	for ; err == nil; v, err = a.Query.ViewAbove(ctx, v.Height()) {
		fate, _ := v.Find(ctx, hash) // the storers may be back by the next block
		if fate.Final != nil {
			return ethReceiptOf(fate.Final.Receipt, ethHeaderOf(fate.Final.Block)), nil
		} else if fate.Dropped != "" {
			return nil, fmt.Errorf("the transaction was dropped: %s", fate.Dropped)
		}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = &codedError{codeNoReceiptYet, fmt.Sprintf("the transaction was accepted, and was not final within %v", wait), hash}
	}
	return nil, err
}

// poll finds a transaction for a client that is waiting for it. Clients give up on an error, so
// while a shard cannot be searched they hear what is known, and dbscp_getTransfer says why.
func (a *ethAPI) poll(ctx context.Context, hash common.Hash) (query.Fate, error) {
	_, fate, err := a.find(ctx, hash)
	if errors.Is(err, query.ErrUnavailable) || errors.Is(err, query.ErrFilling) {
		err = nil
	}
	return fate, err
}

func (c *Config) find(ctx context.Context, hash common.Hash) (*query.View, query.Fate, error) {
	v, err := c.Query.View(ctx)
	if err != nil {
		return nil, query.Fate{}, err
	}
	fate, err := v.Find(ctx, hash)
	return v, fate, err
}

func (a *ethAPI) GetTransactionByHash(ctx context.Context, hash common.Hash) (*ethTransaction, error) {
	fate, err := a.poll(ctx, hash)
	switch {
	case fate.Final != nil:
		return finalTransaction(fate.Final.Receipt, ethHeaderOf(fate.Final.Block)), nil
	case fate.Pending != nil:
		return pendingTransaction(fate.Pending), nil
	}
	return nil, err
}

func (a *ethAPI) GetTransactionReceipt(ctx context.Context, hash common.Hash) (*ethReceipt, error) {
	fate, err := a.poll(ctx, hash)
	if fate.Final == nil {
		return nil, err
	}
	return ethReceiptOf(fate.Final.Receipt, ethHeaderOf(fate.Final.Block)), nil
}
