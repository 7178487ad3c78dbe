package rpc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/common/math"
	gethrpc "github.com/ethereum/go-ethereum/rpc"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// BaseFee is fixed by genesis.
func (a *ethAPI) BaseFee() hexutil.Uint64 { return hexutil.Uint64(a.Genesis.Params.BaseFee) }

// MaxPriorityFeePerGas is zero, since a tip matters only while a shard's blocks are full.
func (a *ethAPI) MaxPriorityFeePerGas() hexutil.Uint64 { return 0 }

func (a *ethAPI) GasPrice() hexutil.Uint64 { return a.BaseFee() + a.MaxPriorityFeePerGas() }

// BlobBaseFee is null, as on any chain with no blobs.
func (a *ethAPI) BlobBaseFee() *hexutil.Big { return nil }

type feeHistory struct {
	OldestBlock  hexutil.Uint64   `json:"oldestBlock"`
	BaseFee      []hexutil.Uint64 `json:"baseFeePerGas"` // with that of the block after the last
	GasUsedRatio []float64        `json:"gasUsedRatio"`
	Reward       [][]*hexutil.Big `json:"reward,omitempty"`
}

func (a *ethAPI) FeeHistory(ctx context.Context, count math.HexOrDecimal64, newest gethrpc.BlockNumber, percentiles *[]float64) (*feeHistory, error) {
	wanted := *cmp.Or(percentiles, new([]float64))
	if len(wanted) > maxPercentiles || !slices.IsSorted(wanted) || len(wanted) > 0 && (wanted[0] < 0 || wanted[len(wanted)-1] > 100) {
		return nil, coded(codeInvalidParams, "invalid reward percentile: give at most %d, in ascending order from 0 to 100", maxPercentiles)
	}
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	last := heightOf(v, newest)
	if count == 0 {
		return &feeHistory{BaseFee: []hexutil.Uint64{}, GasUsedRatio: []float64{}}, nil
	} else if last > v.Height() {
		return nil, fmt.Errorf("request beyond head block: requested %d, head %d", last, v.Height())
	}
	tail, err := v.Store.Tail()
	if err != nil {
		return nil, err
	}
	first := firstOfLast(epoch.Height(min(count, maxFeeHistory)), min(tail, last), last)
	n := int(last-first) + 1
	history := &feeHistory{OldestBlock: hexutil.Uint64(first), BaseFee: slices.Repeat([]hexutil.Uint64{a.BaseFee()}, n+1), GasUsedRatio: make([]float64, n)}
	if len(wanted) > 0 {
		history.Reward = make([][]*hexutil.Big, n)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxBlocksAtOnce)
	for i := range n {
		group.Go(func() error { return history.fill(ctx, v, i, wanted) })
	}
	return history, group.Wait()
}

func (f *feeHistory) fill(ctx context.Context, v *query.View, i int, percentiles []float64) error {
	b, err := v.Block(epoch.Height(f.OldestBlock) + epoch.Height(i))
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	if f.GasUsedRatio[i] = float64(b.Gas) / float64(b.Ethereum().GasLimit); len(percentiles) == 0 {
		return nil
	}
	tips, err := v.Tips(ctx, b)
	f.Reward[i] = rewards(tips, b.Gas, percentiles)
	return err
}

// rewards returns, for each percentile, the lowest tip at or below which that share of the gas was sold.
func rewards(tips []query.Tip, gas uint64, percentiles []float64) []*hexutil.Big {
	result := make([]*hexutil.Big, len(percentiles))
	var tip coin.Amount
	var sold uint64
	for i, p := range percentiles {
		for len(tips) > 0 && sold < max(1, uint64(float64(gas)*p/100)) {
			tip, sold, tips = tips[0].PerGas, sold+tips[0].Gas, tips[1:]
		}
		result[i] = quantity(tip)
	}
	return result
}
