package rpc

import (
	"cmp"
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rlp"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// These give Ethereum's encodings of what the eth methods show, and fail for a block that does not exist.

func (a *debugAPI) GetRawHeader(ctx context.Context, which gethrpc.BlockNumberOrHash) (hexutil.Bytes, error) {
	v, h, err := a.at(ctx, &which)
	if err != nil {
		return nil, err
	}
	header, err := v.Header(h)
	if err != nil {
		return nil, err
	}
	return rlp.EncodeToBytes(header.Ethereum())
}

func (a *debugAPI) GetRawBlock(ctx context.Context, which gethrpc.BlockNumberOrHash) (hexutil.Bytes, error) {
	b, txs, err := a.contents(ctx, which)
	if err != nil {
		return nil, err
	}
	var body types.Body
	for _, tx := range txs {
		body.Transactions = append(body.Transactions, envelope(tx))
	}
	return rlp.EncodeToBytes(types.NewBlockWithHeader(b.Ethereum()).WithBody(body))
}

func (a *debugAPI) GetRawReceipts(ctx context.Context, which gethrpc.BlockNumberOrHash) ([]hexutil.Bytes, error) {
	_, txs, err := a.contents(ctx, which)
	raws, receipt := make([]hexutil.Bytes, len(txs)), types.Receipt{Status: types.ReceiptStatusSuccessful}
	for i := 0; i < len(txs) && err == nil; i++ {
		receipt.Type, receipt.CumulativeGasUsed = envelope(txs[i]).Type(), receipt.CumulativeGasUsed+txs[i].Gas
		raws[i], err = receipt.MarshalBinary()
	}
	return raws, err
}

func (a *debugAPI) GetRawTransaction(ctx context.Context, hash common.Hash) (*hexutil.Bytes, error) {
	return a.rawTransaction(ctx, hash)
}

func (a *debugAPI) contents(ctx context.Context, which gethrpc.BlockNumberOrHash) (b *hashchain.Block, txs []*transfer.Parsed, err error) {
	v, b, err := a.block(ctx, which)
	if b == nil {
		return nil, nil, cmp.Or(err, query.ErrNoBlock)
	}
	if err := checkListed(b); err != nil {
		return nil, nil, err
	}
	blocks, err := v.TxBlocks(ctx, b)
	if err != nil {
		return nil, nil, err
	}
	for _, block := range blocks {
		txs = append(txs, block.Transactions...)
	}
	return b, txs, nil
}
