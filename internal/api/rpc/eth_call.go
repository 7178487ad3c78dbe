package rpc

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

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
	ChainID      *hexutil.Big     `json:"chainId"`

	// Of the types that this chain lacks.
	BlobHashes     []json.RawMessage `json:"blobVersionedHashes"`
	Blobs          []json.RawMessage `json:"blobs"`
	Authorizations []json.RawMessage `json:"authorizationList"`
}

func (m *message) data() []byte { return *cmp.Or(m.Input, m.Data, new(hexutil.Bytes)) }

func (m *message) value() *big.Int { return cmp.Or(m.Value, new(hexutil.Big)).ToInt() }

func (m *message) feeCap() *big.Int {
	return cmp.Or(m.MaxFeePerGas, m.GasPrice, new(hexutil.Big)).ToInt()
}

func (m *message) gasLimit() uint64 { return uint64(*cmp.Or(m.Gas, new(hexutil.Uint64))) }

// gas returns what the message would be charged, or why no block could hold it.
func (m *message) gas(chainID uint64, baseFee *big.Int) (uint64, error) {
	gas, feeCap := transfer.IntrinsicGas(m.data(), m.AccessList), m.feeCap()
	switch {
	case m.Data != nil && !slices.Equal(*m.Data, m.data()):
		return 0, errors.New(`both "data" and "input" are set and not equal`)
	case m.GasPrice != nil && (m.MaxFeePerGas != nil || m.MaxTip != nil):
		return 0, errors.New("both gasPrice and (maxFeePerGas or maxPriorityFeePerGas) specified")
	case m.ChainID != nil && m.ChainID.ToInt().Cmp(new(big.Int).SetUint64(chainID)) != 0:
		return 0, fmt.Errorf("chainId does not match node's (have=%v, want=%d)", m.ChainID.ToInt(), chainID)
	case len(m.BlobHashes)+len(m.Blobs)+len(m.Authorizations) > 0:
		return 0, fmt.Errorf("%w: this chain has no blobs and no authorizations", transfer.ErrType)
	case m.To == nil:
		return 0, fmt.Errorf("%w: this chain has transfers only, so give a receiver", transfer.ErrCreation)
	case len(m.data()) > transfer.MaxMemoBytes:
		return 0, fmt.Errorf("%w: data size %d, limit %d", transfer.ErrOversized, len(m.data()), transfer.MaxMemoBytes)
	case m.gasLimit() != 0 && m.gasLimit() < gas:
		return 0, fmt.Errorf("gas required exceeds allowance (%d): %w: minimum needed %d", m.gasLimit(), transfer.ErrIntrinsicGas, gas)
	case m.MaxFeePerGas != nil && m.MaxTip != nil && m.MaxTip.ToInt().Cmp(feeCap) > 0:
		return 0, fmt.Errorf("%w: maxPriorityFeePerGas: %v, maxFeePerGas: %v", transfer.ErrTipAboveFeeCap, m.MaxTip.ToInt(), feeCap)
	case feeCap.Sign() > 0 && feeCap.Cmp(baseFee) < 0:
		return 0, fmt.Errorf("%w: maxFeePerGas: %v, baseFee: %v", transfer.ErrFeeCapTooLow, feeCap, baseFee)
	}
	return gas, nil
}

// stateOverrides is accounts as a caller would have them. Only the sender's balance bears on a transfer.
type stateOverrides map[common.Address]struct {
	Nonce          *hexutil.Uint64             `json:"nonce"`
	Balance        *hexutil.Big                `json:"balance"`
	Code           hexutil.Bytes               `json:"code"`
	State          map[common.Hash]common.Hash `json:"state"`
	StateDiff      map[common.Hash]common.Hash `json:"stateDiff"`
	MovePrecompile *common.Address             `json:"movePrecompileToAddress"`
}

func (o stateOverrides) check(to common.Address) error {
	for _, address := range slices.SortedFunc(maps.Keys(o), common.Address.Cmp) {
		switch account := o[address]; {
		case account.MovePrecompile != nil:
			return fmt.Errorf("account %v is not a precompile", address)
		case account.State != nil && account.StateDiff != nil:
			return fmt.Errorf("account %v has both 'state' and 'stateDiff'", address)
		case address == to && len(account.Code) > 0:
			return fmt.Errorf("the code given for %v cannot be run: this chain has no EVM", address)
		}
	}
	return nil
}

// blockOverrides is the block as a caller would have it, as far as that bears on a transfer or is refused.
type blockOverrides struct {
	BaseFee     *hexutil.Big      `json:"baseFeePerGas"`
	BeaconRoot  *common.Hash      `json:"beaconRoot"`
	Withdrawals []json.RawMessage `json:"withdrawals"`
}

func (o *blockOverrides) check() error {
	const unsupported = "block override %q is not supported for this RPC method"
	switch {
	case o.BeaconRoot != nil:
		return fmt.Errorf(unsupported, "beaconRoot")
	case o.Withdrawals != nil:
		return fmt.Errorf(unsupported, "withdrawals")
	}
	return nil
}

// trial is a message to be tried out, with the arguments that the methods for that share.
type trial struct {
	message
	block   *gethrpc.BlockNumberOrHash
	state   *stateOverrides
	header  *blockOverrides
	prepays bool // for its whole gas limit, as a transaction does; an estimate only takes that as a ceiling
}

// try returns the gas of a message that would go through, as far as can be told without its sender if it names none.
func (a *ethAPI) try(ctx context.Context, t trial) (uint64, error) {
	v, h, err := a.at(ctx, t.block)
	if err != nil {
		return 0, err
	}
	state, header := *cmp.Or(t.state, new(stateOverrides)), cmp.Or(t.header, new(blockOverrides))
	baseFee, err := baseFeeAfter(v, h)
	if err != nil {
		return 0, err
	}
	gas, err := t.gas(a.Genesis.Params.ChainID, cmp.Or(header.BaseFee, quantity(coin.Wei(baseFee))).ToInt())
	if err == nil {
		err = cmp.Or(state.check(*t.To), header.check())
	}
	if err == nil && *t.To == epoch.StakingAddress {
		_, err = epoch.DecodeOperation(t.data())
	}
	if err != nil || t.From == nil {
		return gas, err
	}
	if err := t.checkFunds(ctx, v, h, gas, state[*t.From].Balance); err != nil || *t.To != epoch.StakingAddress {
		return gas, err
	}
	value, _ := coin.FromBig(t.value()) // hexutil refuses more than 256 bits
	refusal, err := v.TryOperation(ctx, h, epoch.Call{From: *t.From, Value: value, Data: t.data()})
	if refusal != nil {
		return gas, reverted(refusal.Error())
	}
	return gas, err
}

func (t *trial) checkFunds(ctx context.Context, v *query.View, h epoch.Height, gas uint64, balance *hexutil.Big) error {
	if t.prepays {
		gas = max(gas, t.gasLimit())
	}
	cost := new(big.Int).SetUint64(gas)
	if cost.Mul(cost, t.feeCap()).Add(cost, t.value()).Sign() == 0 {
		return nil
	}
	if balance == nil {
		accounts, err := v.Accounts(ctx, h, *t.From)
		if err != nil {
			return err
		}
		balance = quantity(accounts[0].Balance)
	}
	if balance.ToInt().Cmp(cost) < 0 {
		return fmt.Errorf("%w: address %v have %v want %v", transfer.ErrFunds, *t.From, balance.ToInt(), cost)
	}
	return nil
}

// reverted is the error of a contract that reverts with Solidity's Error(string), whose reason wallets show.
func reverted(reason string) *codedError {
	const word = common.HashLength
	data := slices.Concat(
		crypto.Keccak256([]byte("Error(string)"))[:4],
		common.BigToHash(big.NewInt(word)).Bytes(),
		common.BigToHash(big.NewInt(int64(len(reason)))).Bytes(),
		common.RightPadBytes([]byte(reason), (len(reason)+word-1)/word*word))
	return &codedError{codeReverted, "execution reverted: " + reason, hexutil.Bytes(data)}
}

func (a *ethAPI) EstimateGas(ctx context.Context, m message, block *gethrpc.BlockNumberOrHash, state *stateOverrides, header *blockOverrides) (hexutil.Uint64, error) {
	gas, err := a.try(ctx, trial{message: m, block: block, state: state, header: header})
	return hexutil.Uint64(gas), err
}

// Call returns nothing, as a call to an account with no code does.
func (a *ethAPI) Call(ctx context.Context, m message, block *gethrpc.BlockNumberOrHash, state *stateOverrides, header *blockOverrides) (hexutil.Bytes, error) {
	_, err := a.try(ctx, trial{message: m, block: block, state: state, header: header, prepays: true})
	return nil, err
}

type accessList struct {
	List    types.AccessList `json:"accessList"`
	Error   string           `json:"error,omitempty"`
	GasUsed hexutil.Uint64   `json:"gasUsed"`
}

// CreateAccessList adds nothing to the message's own list, since a transfer touches only its two
// ends. Those are free, so it drops them.
func (a *ethAPI) CreateAccessList(ctx context.Context, m message, block *gethrpc.BlockNumberOrHash, state *stateOverrides) (*accessList, error) {
	m.AccessList = slices.DeleteFunc(append(types.AccessList{}, m.AccessList...), func(t types.AccessTuple) bool {
		return len(t.StorageKeys) == 0 && (m.From != nil && t.Address == *m.From || m.To != nil && t.Address == *m.To)
	})
	gas, err := a.try(ctx, trial{message: m, block: block, state: state, prepays: true})
	result := &accessList{List: m.AccessList, GasUsed: hexutil.Uint64(gas)}
	if failure, ok := errors.AsType[*codedError](err); ok && failure.Code == codeReverted {
		result.Error, err = failure.Message, nil
	}
	return result, err
}
