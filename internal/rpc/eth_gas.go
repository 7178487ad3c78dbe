package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/core/types"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/coin"
	"github.com/dbscp/dbscp/internal/query"
	"github.com/dbscp/dbscp/internal/transfer"
)

// GasPrice is the base fee, which genesis fixes.
func (a *ethAPI) GasPrice() hexutil.Uint64 { return hexutil.Uint64(a.Genesis.Params.BaseFee) }

// MaxPriorityFeePerGas is zero, since a tip matters only while a shard's blocks are full.
func (a *ethAPI) MaxPriorityFeePerGas() hexutil.Uint64 { return 0 }

// message is an unsigned transaction.
type message struct {
	From         *common.Address  `json:"from"`
	To           *common.Address  `json:"to"`
	Gas          *hexutil.Uint64  `json:"gas"`
	GasPrice     *hexutil.Big     `json:"gasPrice"`
	MaxFeePerGas *hexutil.Big     `json:"maxFeePerGas"`
	MaxTip       *hexutil.Big     `json:"maxPriorityFeePerGas"`
	Value        *hexutil.Big     `json:"value"`
	Data         *hexutil.Bytes   `json:"data"`
	Input        *hexutil.Bytes   `json:"input"`
	AccessList   types.AccessList `json:"accessList"`
}

func (m *message) data() []byte { return *cmp.Or(m.Input, m.Data, new(hexutil.Bytes)) }

func (m *message) feeCap() *big.Int {
	return cmp.Or(m.MaxFeePerGas, m.GasPrice, new(hexutil.Big)).ToInt()
}

// gas returns what the message would be charged, or why no block could hold it.
func (m *message) gas(baseFee uint64) (uint64, error) {
	gas, feeCap := transfer.IntrinsicGas(m.data(), m.AccessList), m.feeCap()
	switch {
	case m.Data != nil && !slices.Equal(*m.Data, m.data()):
		return 0, errors.New(`both "data" and "input" are set and not equal`)
	case m.GasPrice != nil && (m.MaxFeePerGas != nil || m.MaxTip != nil):
		return 0, errors.New("both gasPrice and (maxFeePerGas or maxPriorityFeePerGas) specified")
	case m.To == nil:
		return 0, fmt.Errorf("%w: this chain has transfers only, so give a receiver", transfer.ErrCreation)
	case len(m.data()) > transfer.MaxMemoBytes:
		return 0, fmt.Errorf("%w: data size %d, limit %d", transfer.ErrOversized, len(m.data()), transfer.MaxMemoBytes)
	case m.Gas != nil && *m.Gas != 0 && uint64(*m.Gas) < gas:
		return 0, fmt.Errorf("gas required exceeds allowance (%d): %w: minimum needed %d", uint64(*m.Gas), transfer.ErrIntrinsicGas, gas)
	case m.MaxFeePerGas != nil && m.MaxTip != nil && m.MaxTip.ToInt().Cmp(feeCap) > 0:
		return 0, fmt.Errorf("%w: maxPriorityFeePerGas: %v, maxFeePerGas: %v", transfer.ErrTipAboveFeeCap, m.MaxTip.ToInt(), feeCap)
	case feeCap.Sign() > 0 && feeCap.Cmp(new(big.Int).SetUint64(baseFee)) < 0:
		return 0, fmt.Errorf("%w: maxFeePerGas: %v, baseFee: %d", transfer.ErrFeeCapTooLow, feeCap, baseFee)
	}
	return gas, nil
}

// try returns the gas of a message whose sender, if it names one, can pay for it.
func (a *ethAPI) try(ctx context.Context, m *message, block *gethrpc.BlockNumberOrHash) (uint64, error) {
	gas, err := m.gas(a.Genesis.Params.BaseFee)
	if err != nil {
		return 0, err
	}
	cost := new(big.Int).SetUint64(gas)
	cost.Mul(cost, m.feeCap()).Add(cost, cmp.Or(m.Value, new(hexutil.Big)).ToInt())
	if m.From == nil || cost.Sign() == 0 {
		_, _, err := a.at(ctx, block)
		return gas, err
	}
	sender, err := a.account(ctx, *m.From, block)
	if err == nil && sender.Balance.Big().Cmp(cost) < 0 {
		err = fmt.Errorf("%w: address %v have %v want %v", transfer.ErrFunds, *m.From, sender.Balance, cost)
	}
	return gas, err
}

func (a *ethAPI) EstimateGas(ctx context.Context, m message, block *gethrpc.BlockNumberOrHash) (hexutil.Uint64, error) {
	gas, err := a.try(ctx, &m, block)
	if err == nil && *m.To == epoch.StakingAddress {
		_, err = epoch.DecodeOperation(m.data())
	}
	return hexutil.Uint64(gas), err
}

// Call returns nothing, as a call to an account with no code does.
func (a *ethAPI) Call(ctx context.Context, m message, block *gethrpc.BlockNumberOrHash) (hexutil.Bytes, error) {
	_, err := a.try(ctx, &m, block)
	return nil, err
}

type feeHistory struct {
	OldestBlock  hexutil.Uint64   `json:"oldestBlock"`
	BaseFee      []hexutil.Uint64 `json:"baseFeePerGas"` // with that of the block after the last
	GasUsedRatio []float64        `json:"gasUsedRatio"`
	Reward       [][]*hexutil.Big `json:"reward,omitempty"`
}

// FeeHistory gives a block's mean tip for every percentile: the hash chain has that, while the
// percentiles would need every shard's transactions.
func (a *ethAPI) FeeHistory(ctx context.Context, count math.HexOrDecimal64, newest gethrpc.BlockNumber, percentiles *[]float64) (*feeHistory, error) {
	wanted := *cmp.Or(percentiles, new([]float64))
	if len(wanted) > maxPercentiles || !slices.IsSorted(wanted) || len(wanted) > 0 && (wanted[0] < 0 || wanted[len(wanted)-1] > 100) {
		return nil, coded(codeInvalidParams, "invalid reward percentile: give at most %d, in ascending order from 0 to 100", maxPercentiles)
	}
	v, last, err := a.at(ctx, &gethrpc.BlockNumberOrHash{BlockNumber: &newest})
	if err != nil {
		return nil, err
	}
	tail, err := v.Store.Tail()
	if err != nil {
		return nil, err
	}
	first := firstOfLast(epoch.Height(min(count, maxFeeHistory)), min(tail, last), last)
	history := &feeHistory{OldestBlock: hexutil.Uint64(first), BaseFee: []hexutil.Uint64{a.GasPrice()}, GasUsedRatio: []float64{}}
	for h := first; h <= last; h++ {
		if err := history.add(v, h, len(wanted)); err != nil {
			return nil, err
		}
	}
	return history, nil
}

func (f *feeHistory) add(v *query.View, h epoch.Height, percentiles int) error {
	b, err := v.Block(h)
	if err != nil {
		return err
	}
	f.BaseFee = append(f.BaseFee, hexutil.Uint64(b.BaseFee))
	f.GasUsedRatio = append(f.GasUsedRatio, float64(b.Gas)/float64(b.Ethereum().GasLimit))
	if percentiles > 0 {
		f.Reward = append(f.Reward, slices.Repeat([]*hexutil.Big{quantity(meanTip(b))}, percentiles))
	}
	return nil
}

func meanTip(b *hashchain.Block) (tip coin.Amount) {
	var fees coin.Amount
	for _, header := range b.HashBlocks() {
		fees = fees.Plus(header.Fees)
	}
	if b.Gas > 0 {
		tip, _ = fees.Over(b.Gas).Sub(coin.Wei(b.BaseFee)) // no transaction pays less than that
	}
	return tip
}
