package bulk

import (
	"crypto/ecdsa"
	"math/big"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// Fee returns what a transfer from [Chain.Sign] pays at a price.
func Fee(price uint64) coin.Amount {
	fee, _ := coin.Wei(price).Times(transfer.IntrinsicGas(nil, nil)) // below 2^128
	return fee
}

// Sign has a transfer pay the whole price, so that its fee is known even if the base fee falls.
func (c Chain) Sign(key *ecdsa.PrivateKey, nonce uint64, to common.Address, value coin.Amount, price uint64) []byte {
	chainID, offer := new(big.Int).SetUint64(c.ChainID), new(big.Int).SetUint64(price)
	raw, _ := types.MustSignNewTx(key, types.NewLondonSigner(chainID), &types.DynamicFeeTx{
		ChainID: chainID, Nonce: nonce, To: &to, Value: value.Big(),
		Gas: transfer.IntrinsicGas(nil, nil), GasFeeCap: offer, GasTipCap: offer,
	}).MarshalBinary() // fails only for a negative number
	return raw
}

// Says reports whether a refusal starts in one of these ways.
func (v Verdict) Says(starts ...string) bool {
	return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(v.Error, start) })
}

// Passing reports whether time cures a refusal, given a sender that is funded and whose nonces have
// no gap. The last two then come from a node that is a block behind.
func (v Verdict) Passing() bool {
	return v.Says("txpool is full", "no storer", "insufficient funds", "nonce too high")
}

// Outbid reports whether the base fee has risen above a transfer's price.
func (v Verdict) Outbid() bool { return v.Says(transfer.ErrFeeCapTooLow.Error()) }
