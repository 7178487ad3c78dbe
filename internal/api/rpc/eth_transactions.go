package rpc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/crypto"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

func (a *ethAPI) SendRawTransaction(ctx context.Context, raw hexutil.Bytes) (common.Hash, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return common.Hash{}, err
	}
	refusals, err := v.Submit(ctx, raw)
	if err == nil {
		err = refusals[0]
	}
	if unsettled, ok := errors.AsType[*engine.UnsettledError](err); ok {
		err = &codedError{codeServer, err.Error(), unsettled.Hash}
	}
	return crypto.Keccak256Hash(raw), err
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

// find fails where the transaction may be final unseen. A null there would read as "replaced", and a payer might pay again.
func (c *Config) find(ctx context.Context, hash common.Hash) (*query.View, query.Fate, error) {
	v, err := c.Query.View(ctx)
	if err != nil {
		return nil, query.Fate{}, err
	}
	fate, err := v.Find(ctx, hash)
	if errors.Is(err, query.ErrFilling) {
		err = fmt.Errorf("%w (transaction indexing is in progress)", err) // go-ethereum's words for the same
	}
	return v, fate, err
}

func (a *ethAPI) GetTransactionByHash(ctx context.Context, hash common.Hash) (*ethTransaction, error) {
	_, fate, err := a.find(ctx, hash)
	switch {
	case fate.Final != nil:
		return finalTransaction(fate.Final.Receipt, ethHeaderOf(fate.Final.Block)), nil
	case fate.Pending != nil && err == nil:
		return pendingTransaction(fate.Pending), nil
	}
	return nil, err
}

func (a *ethAPI) GetRawTransactionByHash(ctx context.Context, hash common.Hash) (*hexutil.Bytes, error) {
	return a.rawTransaction(ctx, hash)
}

func (c *Config) rawTransaction(ctx context.Context, hash common.Hash) (*hexutil.Bytes, error) {
	_, fate, err := c.find(ctx, hash)
	switch {
	case fate.Final != nil:
		return new(hexutil.Bytes(fate.Final.Raw)), nil
	case fate.Pending != nil:
		return new(hexutil.Bytes(fate.Pending.Raw)), nil
	}
	return nil, err
}

func (a *ethAPI) GetTransactionReceipt(ctx context.Context, hash common.Hash) (*ethReceipt, error) {
	_, fate, err := a.find(ctx, hash)
	if fate.Final == nil {
		return nil, err
	}
	return ethReceiptOf(fate.Final.Receipt, ethHeaderOf(fate.Final.Block)), nil
}

func (a *ethAPI) GetTransactionByBlockNumberAndIndex(ctx context.Context, n gethrpc.BlockNumber, i hexutil.Uint64) (*ethTransaction, error) {
	return transactionAt(ctx, a, numbered(n), i, finalTransaction)
}

func (a *ethAPI) GetTransactionByBlockHashAndIndex(ctx context.Context, hash common.Hash, i hexutil.Uint64) (*ethTransaction, error) {
	return transactionAt(ctx, a, hashed(hash), i, finalTransaction)
}

func (a *ethAPI) GetRawTransactionByBlockNumberAndIndex(ctx context.Context, n gethrpc.BlockNumber, i hexutil.Uint64) (*hexutil.Bytes, error) {
	return transactionAt(ctx, a, numbered(n), i, rawOf)
}

func (a *ethAPI) GetRawTransactionByBlockHashAndIndex(ctx context.Context, hash common.Hash, i hexutil.Uint64) (*hexutil.Bytes, error) {
	return transactionAt(ctx, a, hashed(hash), i, rawOf)
}

func rawOf(r *proof.Receipt, _ *ethHeader) *hexutil.Bytes { return new(hexutil.Bytes(r.Raw)) }

func transactionAt[T any](ctx context.Context, a *ethAPI, which gethrpc.BlockNumberOrHash, i hexutil.Uint64, show func(*proof.Receipt, *ethHeader) *T) (*T, error) {
	v, b, err := a.block(ctx, which)
	if b == nil {
		return nil, err
	}
	r, err := v.ReceiptAt(ctx, b, uint64(i))
	if r == nil {
		return nil, err
	}
	return show(r, ethHeaderOf(&b.Header)), nil
}
