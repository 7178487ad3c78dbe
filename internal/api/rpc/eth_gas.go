package rpc

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/common/math"
	gethrpc "github.com/ethereum/go-ethereum/rpc"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// feeNotice is how long before the base fee can rise the suggested prices allow for it. A transfer that
// offers less is dropped at the rise, and one that names a flat price pays all of it until then.
const feeNotice = time.Minute

// BaseFee is that of the next block.
func (a *ethAPI) BaseFee(ctx context.Context) (hexutil.Uint64, error) {
	return a.price(ctx, func(s *hashchain.State) uint64 { return s.Chain().BaseFee })
}

func (a *ethAPI) GasPrice(ctx context.Context) (hexutil.Uint64, error) { return a.price(ctx, gasPrice) }

// MaxPriorityFeePerGas is zero, since a tip matters only while a shard's blocks are full. But wallets add it
// to the head's base fee, so around a rise it makes up the difference.
func (a *ethAPI) MaxPriorityFeePerGas(ctx context.Context) (hexutil.Uint64, error) {
	return a.price(ctx, func(s *hashchain.State) uint64 { return max(gasPrice(s), s.Head.BaseFee) - s.Head.BaseFee })
}

func (a *ethAPI) price(ctx context.Context, of func(*hashchain.State) uint64) (hexutil.Uint64, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return 0, err
	}
	return hexutil.Uint64(of(v.State)), nil
}

// gasPrice is the highest base fee that a transfer signed now is likely to meet.
func gasPrice(s *hashchain.State) uint64 {
	now := s.Chain()
	if s.Head.Time.Add(now.Heartbeat+epoch.SpanOf(feeNotice)) < s.Began.Time.Add(now.EpochTime) {
		return now.BaseFee
	}
	return max(now.BaseFee, now.In(s.Current.Number+1).BaseFee)
}

// baseFeeAfter returns the base fee of the block after one that is final.
func baseFeeAfter(v *query.View, h epoch.Height) (uint64, error) {
	if h == v.Height() {
		return v.State.Chain().BaseFee, nil
	}
	next, err := v.Header(h + 1)
	if err != nil {
		return 0, err
	}
	return next.BaseFee, nil
}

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
	next, err := baseFeeAfter(v, last)
	if err != nil {
		return nil, err
	}
	history := &feeHistory{OldestBlock: hexutil.Uint64(first), BaseFee: append(make([]hexutil.Uint64, n), hexutil.Uint64(next)), GasUsedRatio: make([]float64, n)}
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
	f.BaseFee[i] = hexutil.Uint64(b.BaseFee)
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
