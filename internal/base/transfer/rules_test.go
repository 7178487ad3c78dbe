package transfer

import (
	"bytes"
	"crypto/ecdsa"
	"errors"
	"math"
	"math/big"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/coin"
)

var (
	rules    = Rules{ChainID: 1337, BaseFee: 100}
	chainID  = big.NewInt(1337)
	signer   = types.NewLondonSigner(chainID)
	receiver = common.Address{0xaa}
	someList = types.AccessList{{Address: receiver, StorageKeys: []common.Hash{{1}, {2}}}, {}}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func keyOf(i int) *ecdsa.PrivateKey {
	return must(crypto.ToECDSA(crypto.Keccak256(big.NewInt(int64(i)).Bytes())))
}

func signed(s types.Signer, data types.TxData) []byte {
	return must(types.MustSignNewTx(keyOf(0), s, data).MarshalBinary())
}

// dynamic signs a good transfer of type 2 after a change.
func dynamic(change func(*types.DynamicFeeTx)) []byte {
	tx := &types.DynamicFeeTx{
		ChainID: chainID, To: &receiver, Value: big.NewInt(7), Gas: 100_000,
		GasFeeCap: big.NewInt(150), GasTipCap: big.NewInt(20),
	}
	change(tx)
	return signed(types.NewLondonSigner(tx.ChainID), tx)
}

// resigned returns raw with its signature's numbers changed.
func resigned(raw []byte, change func(r, s *big.Int, parity *byte)) []byte {
	tx := new(types.Transaction)
	if err := tx.UnmarshalBinary(raw); err != nil {
		panic(err)
	}
	v, r, s := tx.RawSignatureValues()
	parity := byte(v.Uint64())
	change(r, s, &parity)
	v.SetUint64(uint64(parity))
	return must(tx.MarshalBinary())
}

func goodTransfers() [][]byte {
	var raws [][]byte
	// These sizes take the signed fields through every size of list header.
	for _, size := range []int{0, 1, 20, 60, 300, MaxMemoBytes} {
		data := bytes.Repeat([]byte{9}, size)
		raws = append(raws,
			signed(signer, &types.LegacyTx{To: &receiver, Gas: 100_000, GasPrice: big.NewInt(130), Data: data}),
			signed(signer, &types.AccessListTx{ChainID: chainID, To: &receiver, Gas: 100_000, GasPrice: big.NewInt(100), Data: data, AccessList: someList}),
			rules.Sign(keyOf(0), 3, receiver, coin.Coins(1), data))
	}
	return raws
}

func TestEveryTypeAndSizeRecoversItsSender(t *testing.T) {
	for i, raw := range goodTransfers() {
		if tx := must(must(rules.Parse(raw)).Recover()); tx.From != crypto.PubkeyToAddress(keyOf(0).PublicKey) {
			t.Errorf("transfer %d is from %v", i, tx.From)
		}
	}
}

func TestTheFeeIsIntrinsicGasAtTheEffectivePrice(t *testing.T) {
	const gas = 21000 + 4 + 16 + 2*2400 + 2*1900
	for tip, price := range map[int64]uint64{0: 100, 20: 120, 51: 150} {
		p := must(rules.Parse(dynamic(func(tx *types.DynamicFeeTx) {
			tx.GasTipCap, tx.Data, tx.AccessList = big.NewInt(tip), []byte{0, 1}, someList
		})))
		if p.Gas != gas || p.Price != coin.Wei(price) || p.Fee != coin.Wei(gas*price) || p.MaxCost != coin.Wei(100_000*150+7) {
			t.Errorf("tip %d: gas %d, price %v, fee %v, most %v", tip, p.Gas, p.Price, p.Fee, p.MaxCost)
		}
	}
}

func TestEachRuleHasItsOwnRefusal(t *testing.T) {
	type tx = types.DynamicFeeTx
	good := dynamic(func(*tx) {})
	legacy := &types.LegacyTx{To: &receiver, Gas: 21000, GasPrice: big.NewInt(100)}
	most := new(big.Int).Sub(new(big.Int).Lsh(common.Big1, 256), common.Big1)
	for name, c := range map[string]struct {
		raw  []byte
		want error
	}{
		"empty":          {nil, ErrMalformed},
		"trailing byte":  {append(bytes.Clone(good), 0), ErrMalformed},
		"too large":      {make([]byte, MaxBytes+1), ErrOversized},
		"long memo":      {dynamic(func(tx *tx) { tx.Data = make([]byte, MaxMemoBytes+1) }), ErrOversized},
		"blob type":      {append([]byte{3}, good[1:]...), ErrType},
		"type byte zero": {append([]byte{0}, signed(signer, legacy)...), ErrType},
		"unprotected":    {signed(types.HomesteadSigner{}, legacy), ErrUnprotected},
		"legacy chain":   {signed(types.NewLondonSigner(common.Big1), legacy), ErrChainID},
		"typed chain":    {dynamic(func(tx *tx) { tx.ChainID = common.Big1 }), ErrChainID},
		"creation":       {dynamic(func(tx *tx) { tx.To = nil }), ErrCreation},
		"last nonce":     {dynamic(func(tx *tx) { tx.Nonce = math.MaxUint64 }), ErrNonceMax},
		"little gas":     {dynamic(func(tx *tx) { tx.Gas = 20999 }), ErrIntrinsicGas},
		"high tip":       {dynamic(func(tx *tx) { tx.GasTipCap = big.NewInt(151) }), ErrTipAboveFeeCap},
		"low fee cap":    {dynamic(func(tx *tx) { tx.GasFeeCap = big.NewInt(99) }), ErrFeeCapTooLow},
		"fee overflow":   {dynamic(func(tx *tx) { tx.GasFeeCap = most }), ErrFunds},
		"cost overflow":  {dynamic(func(tx *tx) { tx.Value = most }), ErrFunds},
		"parity 2":       {resigned(good, func(_, _ *big.Int, parity *byte) { *parity = 2 }), ErrSignature},
		"high s":         {resigned(good, func(_, s *big.Int, parity *byte) { s.Sub(curveOrder.ToBig(), s); *parity ^= 1 }), ErrSignature},
	} {
		if _, err := rules.Parse(c.raw); !errors.Is(err, c.want) || !bytes.HasPrefix([]byte(err.Error()), []byte(c.want.Error())) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

// acceptable restates the rules on go-ethereum's decoder.
func acceptable(raw []byte) (*types.Transaction, bool) {
	tx := new(types.Transaction)
	if tx.UnmarshalBinary(raw) != nil {
		return nil, false
	}
	v, r, s := tx.RawSignatureValues()
	return tx, len(raw) <= MaxBytes && len(tx.Data()) <= MaxMemoBytes && tx.Type() <= 2 && tx.To() != nil &&
		tx.Protected() && tx.ChainId().Cmp(chainID) == 0 &&
		(tx.Type() == 0 || v.BitLen() <= 1) && crypto.ValidateSignatureValues(0, r, s, true) &&
		tx.Nonce() < math.MaxUint64 && tx.Gas() >= IntrinsicGas(tx.Data(), tx.AccessList()) &&
		tx.GasTipCapIntCmp(tx.GasFeeCap()) <= 0 && tx.GasFeeCapIntCmp(big.NewInt(100)) >= 0 && tx.Cost().BitLen() <= 256
}

func agreesWithGoEthereum(t *testing.T, raw []byte) {
	p, err := rules.Parse(raw)
	want, ok := acceptable(raw)
	if ok != (err == nil) {
		t.Fatalf("%x: Parse says %v, but acceptable is %v", raw, err, ok)
	}
	if !ok {
		return
	}
	price := must(want.EffectiveGasTip(big.NewInt(100)))
	if p.Hash != want.Hash() || p.signature.digest() != signer.Hash(want) || p.To != *want.To() || p.Nonce != want.Nonce() ||
		!bytes.Equal(p.Data, want.Data()) || p.Gas != IntrinsicGas(want.Data(), want.AccessList()) ||
		p.Value.Big().Cmp(want.Value()) != 0 || p.MaxCost.Big().Cmp(want.Cost()) != 0 ||
		p.Price.Big().Cmp(price.Add(price, big.NewInt(100))) != 0 {
		t.Fatalf("%x: parsed as %+v", raw, p)
	}
	from, wantErr := types.Sender(signer, want)
	if tx, err := p.Recover(); (err == nil) != (wantErr == nil) || err == nil && tx.From != from {
		t.Fatalf("%x: recovered %v, %v; want %v, %v", raw, tx, err, from, wantErr)
	}
}

func TestAnyChangedByteIsJudgedAsGoEthereumJudgesIt(t *testing.T) {
	for _, raw := range goodTransfers()[3:6] {
		for i := range raw {
			agreesWithGoEthereum(t, raw[:i])
			for _, b := range []byte{0, 0x80, 0x81, 0xc0, raw[i] + 1, raw[i] - 1} {
				changed := bytes.Clone(raw)
				changed[i] = b
				agreesWithGoEthereum(t, changed)
			}
		}
	}
}

func FuzzParseAgreesWithGoEthereum(f *testing.F) {
	for _, raw := range goodTransfers() {
		f.Add(raw)
	}
	f.Fuzz(agreesWithGoEthereum)
}

func BenchmarkParse(b *testing.B) {
	raw := rules.Sign(keyOf(0), 3, receiver, coin.Coins(1), nil)
	b.ReportAllocs()
	for b.Loop() {
		must(rules.Parse(raw))
	}
}
