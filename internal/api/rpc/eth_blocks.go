package rpc

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

func numbered(n gethrpc.BlockNumber) gethrpc.BlockNumberOrHash {
	return gethrpc.BlockNumberOrHash{BlockNumber: &n}
}

func hashed(hash common.Hash) gethrpc.BlockNumberOrHash {
	return gethrpc.BlockNumberOrHash{BlockHash: &hash}
}

// block returns the block that a parameter names. One that does not exist is nil, and no error.
func (c *Config) block(ctx context.Context, which gethrpc.BlockNumberOrHash) (*query.View, *hashchain.Block, error) {
	v, h, err := c.at(ctx, &which)
	if errors.Is(err, query.ErrNoBlock) {
		return nil, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	b, err := v.Block(h)
	return v, b, err
}

// checkListed refuses a block whose transactions would not fit in a response.
func checkListed(b *hashchain.Block) error {
	if b.TxCount > maxListed {
		return coded(codeLimit, "block %d has more than %d transactions: ask for their hashes, or use dbscp_getTxBlock", b.Height, maxListed)
	}
	return nil
}

func receipts(ctx context.Context, v *query.View, b *hashchain.Block) ([]*proof.Receipt, error) {
	if err := checkListed(b); err != nil {
		return nil, err
	}
	return v.Receipts(ctx, b)
}

func (a *ethAPI) GetHeaderByNumber(ctx context.Context, n gethrpc.BlockNumber) (*ethHeader, error) {
	return a.header(ctx, numbered(n))
}

func (a *ethAPI) GetHeaderByHash(ctx context.Context, hash common.Hash) (*ethHeader, error) {
	return a.header(ctx, hashed(hash))
}

func (a *ethAPI) header(ctx context.Context, which gethrpc.BlockNumberOrHash) (*ethHeader, error) {
	_, b, err := a.block(ctx, which)
	if b == nil {
		return nil, err
	}
	return ethHeaderOf(&b.Header), nil
}

func (a *ethAPI) GetBlockByNumber(ctx context.Context, n gethrpc.BlockNumber, full *bool) (*ethBlock, error) {
	return a.getBlock(ctx, numbered(n), full != nil && *full)
}

func (a *ethAPI) GetBlockByHash(ctx context.Context, hash common.Hash, full *bool) (*ethBlock, error) {
	return a.getBlock(ctx, hashed(hash), full != nil && *full)
}

func (a *ethAPI) getBlock(ctx context.Context, which gethrpc.BlockNumberOrHash, full bool) (*ethBlock, error) {
	v, b, err := a.block(ctx, which)
	if b == nil {
		return nil, err
	}
	result := &ethBlock{ethHeader: ethHeaderOf(&b.Header), Size: hexutil.Uint64(len(codec.Encode(b))), Transactions: []any{}, Uncles: []common.Hash{}}
	if full {
		all, err := receipts(ctx, v, b)
		for _, r := range all {
			result.Size += hexutil.Uint64(len(r.Raw))
			result.Transactions = append(result.Transactions, finalTransaction(r, result.ethHeader))
		}
		return result, err
	}
	blocks, err := v.TxBlocks(ctx, b)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		for _, tx := range block.Transactions {
			result.Size += hexutil.Uint64(len(tx.Raw))
			result.Transactions = append(result.Transactions, tx.Hash)
		}
	}
	return result, nil
}

func (a *ethAPI) GetBlockReceipts(ctx context.Context, which gethrpc.BlockNumberOrHash) ([]*ethReceipt, error) {
	v, b, err := a.block(ctx, which)
	if b == nil {
		return nil, err
	}
	all, err := receipts(ctx, v, b)
	result, header := make([]*ethReceipt, len(all)), ethHeaderOf(&b.Header)
	for i, r := range all {
		result[i] = ethReceiptOf(r, header)
	}
	return result, err
}

func (a *ethAPI) GetBlockTransactionCountByNumber(ctx context.Context, n gethrpc.BlockNumber) (*hexutil.Uint64, error) {
	return a.count(ctx, numbered(n))
}

func (a *ethAPI) GetBlockTransactionCountByHash(ctx context.Context, hash common.Hash) (*hexutil.Uint64, error) {
	return a.count(ctx, hashed(hash))
}

func (a *ethAPI) count(ctx context.Context, which gethrpc.BlockNumberOrHash) (*hexutil.Uint64, error) {
	_, b, err := a.block(ctx, which)
	if b == nil {
		return nil, err
	}
	return new(hexutil.Uint64(b.TxCount)), nil
}

func (a *ethAPI) GetUncleCountByBlockNumber(ctx context.Context, n gethrpc.BlockNumber) (*hexutil.Uint64, error) {
	return a.uncleCount(ctx, numbered(n))
}

func (a *ethAPI) GetUncleCountByBlockHash(ctx context.Context, hash common.Hash) (*hexutil.Uint64, error) {
	return a.uncleCount(ctx, hashed(hash))
}

// uncleCount is zero for any block that exists, since none has a rival.
func (a *ethAPI) uncleCount(ctx context.Context, which gethrpc.BlockNumberOrHash) (*hexutil.Uint64, error) {
	_, b, err := a.block(ctx, which)
	if b == nil {
		return nil, err
	}
	return new(hexutil.Uint64), nil
}

func (a *ethAPI) GetUncleByBlockNumberAndIndex(gethrpc.BlockNumber, hexutil.Uint64) *ethBlock {
	return nil
}

func (a *ethAPI) GetUncleByBlockHashAndIndex(common.Hash, hexutil.Uint64) *ethBlock { return nil }
