package coin

import (
	"bytes"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/rlp"
	"pgregory.net/rapid"
)

var (
	limit     = new(big.Int).Lsh(big.NewInt(1), 256)
	most      = FromBytes32([32]byte(bytes.Repeat([]byte{0xff}, 32)))
	anyAmount = rapid.OneOf(rapid.Just(most), rapid.Map(rapid.Uint64(), Wei), rapid.Map(rapid.Uint64(), Coins),
		rapid.Map(rapid.Make[[32]byte](), FromBytes32))
)

func TestArithmeticIsExactOrReportsTheRange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b, n := anyAmount.Draw(t, "a"), anyAmount.Draw(t, "b"), rapid.Uint64().Draw(t, "n")
		expect := func(want *big.Int) func(Amount, bool) {
			return func(got Amount, ok bool) {
				if ok != (want.Sign() >= 0 && want.Cmp(limit) < 0) || ok && got.Big().Cmp(want) != 0 {
					t.Fatalf("got %s, %t, want %s", got, ok, want)
				}
			}
		}
		sum, rest := new(big.Int).Add(a.Big(), b.Big()), new(big.Int).Sub(a.Big(), b.Big())
		expect(sum)(a.Add(b))
		expect(sum)(FromBig(sum))
		expect(sum)(a.Plus(b), sum.Cmp(limit) < 0)
		expect(rest)(a.Sub(b))
		expect(rest)(FromBig(rest))
		expect(new(big.Int).Mul(a.Big(), new(big.Int).SetUint64(n)))(a.Times(n))
		if a.Cmp(b) != rest.Sign() || (a == b) != (rest.Sign() == 0) || a.IsZero() != (a.Big().Sign() == 0) {
			t.Fatal("a comparison is wrong")
		}
	})
}

func TestWholeCoinsRoundDown(t *testing.T) {
	if got := Coins(7).String(); got != "7"+strings.Repeat("0", Decimals) {
		t.Errorf("7 coins are %s wei", got)
	}
	top := Coins(math.MaxUint64).Plus(Wei(weiPerCoin - 1))
	if got, ok := top.WholeCoins(); !ok || got != math.MaxUint64 {
		t.Errorf("got %d, %t", got, ok)
	}
	if _, ok := top.Plus(Wei(1)).WholeCoins(); ok {
		t.Error("2^64 coins fit")
	}
}

func TestEveryEncodingRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := anyAmount.Draw(t, "a")
		var fromText, fromRLP Amount
		text, _ := a.MarshalText()
		data, _ := rlp.EncodeToBytes(a)
		asInteger, _ := rlp.EncodeToBytes(a.Big())
		if fromText.UnmarshalText(text) != nil || fromText != a || string(text) != a.Big().String() {
			t.Fatalf("text %s gives %s", text, fromText)
		}
		if rlp.DecodeBytes(data, &fromRLP) != nil || fromRLP != a || !bytes.Equal(data, asInteger) {
			t.Fatalf("RLP %x gives %s", data, fromRLP)
		}
		if FromBytes32(a.Bytes32()) != a {
			t.Fatal("32 bytes give another amount")
		}
	})
}

func TestWhatIsNoAmountIsRefused(t *testing.T) {
	for _, text := range []string{"", "-1", "1.5", "1e18", "0x10", " 1", "1_000", limit.String(), strings.Repeat("9", 1000)} {
		if err := new(Amount).UnmarshalText([]byte(text)); err == nil || len(err.Error()) > 200 {
			t.Errorf("%q: %v", text, err)
		}
	}
	tooBig, _ := rlp.EncodeToBytes(limit)
	for _, data := range [][]byte{{}, {0x00}, {0x81, 0x01}, {0x82, 0x00, 0xff}, {0xc0}, tooBig} {
		if rlp.DecodeBytes(data, new(Amount)) == nil {
			t.Errorf("accepted %x", data)
		}
	}
}
