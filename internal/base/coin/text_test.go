package coin_test

import (
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/internal/base/coin"
)

func TestTypedAmountsAreExact(t *testing.T) {
	for text, wei := range map[string]string{
		"0": "0", "1.5": "1500000000000000000", " 007 ": "7000000000000000000", "0.000000000000000001": "1",
		"20gwei": "20000000000", "1.5 Gwei": "1500000000", "7wei": "7", "2 coins": "2000000000000000000",
		"9007199254740993.1": "9007199254740993100000000000000000",
	} {
		if a, err := coin.Parse(text); err != nil || a.String() != wei {
			t.Errorf("%q is %v wei (%v), want %s", text, a, err, wei)
		}
	}
}

func TestDoubtfulAmountsAreRefusedWithTheCause(t *testing.T) {
	for cause, texts := range map[string][]string{
		"ambiguous":         {"1,500", "1,5", "1.000,5"},
		"negative":          {"-1", "-0.5gwei"},
		"not an amount":     {"", "1e3", "0x10", "1 500", "1_000", "1.500.000", ".5", "5.", "+1", "１", "NaN", "wei", "1\n2"},
		"unknown unit":      {"1eth", "5k", "1e"},
		"too many decimals": {"0.0000000000000000001", "1.5wei", "1.000wei", "0.0000000001gwei"},
		"too large":         {strings.Repeat("9", 60), new(big.Int).Lsh(big.NewInt(1), 256).String() + "wei"},
		"too long":          {strings.Repeat("0", 200)},
	} {
		for _, text := range texts {
			if a, err := coin.Parse(text); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%q gave %v, %v; want an error with %q", text, a, err, cause)
			}
		}
	}
}

func TestAnAmountInCoinsParsesToItself(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var wei [32]byte
		digits := rapid.SliceOfN(rapid.Byte(), 0, len(wei)).Draw(t, "wei")
		copy(wei[len(wei)-len(digits):], digits)
		want := coin.FromBytes32(wei)
		if got, err := coin.Parse(want.InCoins()); err != nil || got != want {
			t.Fatalf("%s coins parsed as %v wei (%v), want %v", want.InCoins(), got, err, want)
		}
	})
}

func FuzzParseAgreesWithRationals(f *testing.F) {
	for _, seed := range []string{"1.5", "20gwei", "7 wei", "1,500", "1e3", "00.10"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		a, err := coin.Parse(text)
		if err != nil {
			return
		}
		text = strings.ToLower(strings.TrimSpace(text))
		number := strings.TrimRight(text, " coinsgwe")
		scale := map[string]string{"": "e18", "coin": "e18", "coins": "e18", "gwei": "e9", "wei": "e0"}[strings.TrimSpace(text[len(number):])]
		if want, ok := new(big.Rat).SetString(number + scale); !ok || want.Cmp(new(big.Rat).SetInt(a.Big())) != 0 {
			t.Fatalf("%q parsed as %v wei, want %v", text, a, want)
		}
	})
}
