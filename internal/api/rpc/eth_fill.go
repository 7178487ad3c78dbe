package rpc

import (
	"cmp"
	"context"
	"math/big"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
)

// draft is a message that is meant to be signed.
type draft struct {
	message
	Nonce *hexutil.Uint64 `json:"nonce"`
}

type filledTransaction struct {
	Raw hexutil.Bytes      `json:"raw"`
	Tx  *types.Transaction `json:"tx"`
}

// FillTransaction gives a draft the fees, gas and nonce that it lacks. viem asks this first, and makes four calls if it fails.
func (a *ethAPI) FillTransaction(ctx context.Context, d draft) (*filledTransaction, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	if d.GasPrice == nil {
		// The cap allows for a rise of the base fee, so no tip has to.
		d.MaxTip = cmp.Or(d.MaxTip, new(hexutil.Big))
		feeCap := new(big.Int).SetUint64(gasPrice(v.State))
		d.MaxFeePerGas = cmp.Or(d.MaxFeePerGas, (*hexutil.Big)(feeCap.Add(feeCap, d.MaxTip.ToInt())))
	}
	t := trial{message: d.message}
	if d.gasLimit() != 0 {
		// Whoever names the gas wants no estimate, and may be counting on coins that have yet to come.
		t.From, t.Gas = nil, nil
	}
	gas, err := a.try(ctx, t)
	if err != nil {
		return nil, err
	}
	if d.Nonce == nil {
		nonce, err := v.PendingNonce(ctx, *cmp.Or(d.From, new(common.Address)))
		if err != nil {
			return nil, err
		}
		d.Nonce = (*hexutil.Uint64)(&nonce)
	}
	tx := types.NewTx(d.unsigned(a.Genesis.Params.ChainID, cmp.Or(d.gasLimit(), gas)))
	raw, err := tx.MarshalBinary()
	return &filledTransaction{raw, tx}, err
}

// unsigned returns a whole draft as the type of transaction that its fields call for.
func (d *draft) unsigned(chainID, gas uint64) types.TxData {
	chain, nonce := new(big.Int).SetUint64(chainID), uint64(*d.Nonce)
	switch {
	case d.GasPrice == nil:
		return &types.DynamicFeeTx{
			ChainID: chain, Nonce: nonce, GasTipCap: d.MaxTip.ToInt(), GasFeeCap: d.feeCap(), Gas: gas,
			To: d.To, Value: d.value(), Data: d.data(), AccessList: d.AccessList,
		}
	case d.AccessList != nil:
		return &types.AccessListTx{
			ChainID: chain, Nonce: nonce, GasPrice: d.feeCap(), Gas: gas,
			To: d.To, Value: d.value(), Data: d.data(), AccessList: d.AccessList,
		}
	}
	return &types.LegacyTx{Nonce: nonce, GasPrice: d.feeCap(), Gas: gas, To: d.To, Value: d.value(), Data: d.data()}
}
