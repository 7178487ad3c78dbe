package web_test

import (
	"bytes"
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/internal/config/preset"
)

// A sender is recovered only if the page's RLP, Keccak, curve and key all agree with go-ethereum's.
func TestGoEthereumRecoversTheSenderOfWhatThePageSigns(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	chance := rand.New(source)
	random := func(n int) []byte {
		b := make([]byte, n)
		must(source.Read(b))
		return b
	}
	number := func(most int) *big.Int { return new(big.Int).SetBytes(random(chance.IntN(most + 1))) }

	// With the other fields fixed, these memos take the message across RLP's and Keccak's boundaries.
	var unsigned []*types.DynamicFeeTx
	for _, boundary := range []int{24, 55, 100} { // of a short list, a short string and the sponge's block
		for length := boundary - 2; length <= boundary+2; length++ {
			unsigned = append(unsigned, &types.DynamicFeeTx{ChainID: big.NewInt(1337), To: new(common.Address), Data: random(length)})
		}
	}
	for _, data := range [][]byte{{0}, {0x7f}, {0x80}, random(255), random(256), random(4096), nil, nil, nil, nil} {
		unsigned = append(unsigned, &types.DynamicFeeTx{
			ChainID: big.NewInt(1 + chance.Int64N(1<<52)), Nonce: number(8).Uint64(), Gas: number(8).Uint64(),
			GasFeeCap: number(32), Value: number(32), To: new(common.Address(random(20))), Data: data,
		})
	}
	requests := make([]map[string]any, len(unsigned))
	for i, tx := range unsigned {
		if err := json.Unmarshal(must(types.NewTx(tx).MarshalJSON()), &requests[i]); err != nil {
			t.Fatal(err)
		}
		requests[i]["account"] = i % preset.DevAccounts
	}

	command := node(t, "sign.js")
	command.Stdin = bytes.NewReader(must(json.Marshal(requests)))
	var raws []hexutil.Bytes
	if err := json.Unmarshal(run(t, command), &raws); err != nil || len(raws) != len(unsigned) {
		t.Fatalf("%d of %d transfers came back: %v", len(raws), len(unsigned), err)
	}
	for i, raw := range raws {
		var tx types.Transaction
		if err := tx.UnmarshalBinary(raw); err != nil {
			t.Fatalf("transfer %d: %v", i, err)
		}
		signer := types.NewLondonSigner(unsigned[i].ChainID)
		if signer.Hash(&tx) != signer.Hash(types.NewTx(unsigned[i])) {
			t.Errorf("transfer %d is not the one that was asked for", i)
		}
		if from, err := signer.Sender(&tx); err != nil || from != preset.DevAddress(i%preset.DevAccounts) {
			t.Errorf("transfer %d is from %v: %v", i, from, err)
		}
	}
}
