package mempool

import (
	"math/big"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

func TestANewBaseFeeReordersThePoolAndDropsWhatOffersLess(t *testing.T) {
	p, rules := New(DefaultLimits), transfer.Rules{ChainID: 1, BaseFee: 10}
	offer := func(sender byte, nonce uint64, feeCap, tip int64) *transfer.Tx {
		key, _ := crypto.ToECDSA(crypto.Keccak256([]byte{sender}))
		raw, _ := types.MustSignNewTx(key, types.NewLondonSigner(big.NewInt(1)), &types.DynamicFeeTx{
			Nonce: nonce, To: new(address(0)), Gas: 21_000, GasFeeCap: big.NewInt(feeCap), GasTipCap: big.NewInt(tip),
		}).MarshalBinary()
		parsed, err := rules.Parse(raw)
		if err != nil {
			t.Fatal(err)
		}
		return add(t, p, &transfer.Tx{Parsed: parsed, From: crypto.PubkeyToAddress(key.PublicKey)}, rich, nil)
	}
	wantPrices := func(want ...uint64) {
		t.Helper()
		var got []uint64
		for _, tx := range p.Candidates(10, func(*transfer.Tx) bool { return false }) {
			if got = append(got, wei(tx.Price)); p.Get(tx.Hash) != tx {
				t.Error("a lookup gives the old price")
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("the prices are %v, not %v", got, want)
		}
	}
	capped, short, alone := offer(1, 0, 21, 9), offer(3, 0, 19, 0), offer(4, 0, 12, 2)
	offer(2, 0, 100, 3)
	behind := offer(3, 1, 100, 0)
	wantPrices(19, 13, 12, 10, 10)

	p.Reprice(transfer.Rules{ChainID: 1, BaseFee: 20})
	wantPrices(23, 21)
	wantDropped(t, p, short, transfer.ErrFeeCapTooLow.Error())
	wantDropped(t, p, alone, transfer.ErrFeeCapTooLow.Error())
	if ready, gapped := p.Count(); ready != 2 || gapped != 1 || p.PendingNonce(behind.From, 0) != 0 {
		t.Errorf("%d are ready and %d wait behind a gap", ready, gapped)
	}

	p.Reprice(transfer.Rules{ChainID: 1, BaseFee: 1})
	wantPrices(10, 4)
	if capped.Price != coin.Wei(19) || p.Get(capped.Hash).Fee != coin.Wei(10*21_000) {
		t.Error("a transfer that others hold was changed, or its fee was not")
	}
}
