// Package coin is exact arithmetic on amounts of the chain's coin, which has 18 decimals.
package coin

import (
	"fmt"
	"io"
	"math/big"

	"github.com/ethereum/go-ethereum/rlp"
	"github.com/holiman/uint256"
)

// Decimals is the number of decimal places between a wei and a coin.
const Decimals = 18

const weiPerCoin = 1_000_000_000_000_000_000

// Amount is a number of wei below 2^256. Amounts are values, and compare with ==.
type Amount struct{ n uint256.Int }

// Wei returns n wei.
func Wei(n uint64) Amount { return Amount{uint256.Int{n}} }

// Coins returns n whole coins.
func Coins(n uint64) Amount {
	a, _ := Wei(n).Times(weiPerCoin) // below 2^128
	return a
}

// FromBig converts a number of wei, and reports whether it is in range.
func FromBig(wei *big.Int) (a Amount, ok bool) {
	if wei.Sign() < 0 || a.n.SetFromBig(wei) {
		return Amount{}, false
	}
	return a, true
}

// FromBytes32 is the inverse of [Amount.Bytes32].
func FromBytes32(b [32]byte) (a Amount) {
	a.n.SetBytes32(b[:])
	return a
}

// Add returns a+b, and whether that is in range.
func (a Amount) Add(b Amount) (sum Amount, ok bool) {
	_, overflow := sum.n.AddOverflow(&a.n, &b.n)
	return sum, !overflow
}

// Plus returns a+b for amounts that are both part of the supply, which genesis bounds.
func (a Amount) Plus(b Amount) Amount {
	sum, _ := a.Add(b)
	return sum
}

// Sub returns a-b, and whether a covers b.
func (a Amount) Sub(b Amount) (rest Amount, ok bool) {
	_, underflow := rest.n.SubOverflow(&a.n, &b.n)
	return rest, !underflow
}

// Times returns a*n, and whether that is in range.
func (a Amount) Times(n uint64) (product Amount, ok bool) {
	_, overflow := product.n.MulOverflow(&a.n, &uint256.Int{n})
	return product, !overflow
}

// Over returns a/n, rounded down. n must not be zero.
func (a Amount) Over(n uint64) (quotient Amount) {
	quotient.n.Div(&a.n, &uint256.Int{n})
	return quotient
}

// Percent returns up to 100 percent of a, rounded down.
func (a Amount) Percent(percent uint64) (part Amount) {
	part.n.MulDivOverflow(&a.n, &uint256.Int{percent}, &uint256.Int{100})
	return part
}

// Cmp returns -1, 0 or +1 as a is below, equal to or above b.
func (a Amount) Cmp(b Amount) int { return a.n.Cmp(&b.n) }

// IsZero reports whether a is no wei at all.
func (a Amount) IsZero() bool { return a.n.IsZero() }

// WholeCoins returns a rounded down to coins, and whether that fits.
func (a Amount) WholeCoins() (uint64, bool) {
	coins := a.Over(weiPerCoin)
	return coins.n.Uint64(), coins.n.IsUint64()
}

// Big returns the number of wei.
func (a Amount) Big() *big.Int { return a.n.ToBig() }

// Bytes32 returns the number of wei, big-endian.
func (a Amount) Bytes32() [32]byte { return a.n.Bytes32() }

// String returns the number of wei in decimal.
func (a Amount) String() string { return a.n.Dec() }

// MarshalText writes the number of wei in decimal.
func (a Amount) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads a number of wei in decimal.
func (a *Amount) UnmarshalText(text []byte) error {
	if a.n.SetFromDecimal(string(text)) != nil {
		return fmt.Errorf("%.90q is not a whole number of wei below 2^256", text)
	}
	return nil
}

// EncodeRLP writes a as an RLP integer.
func (a Amount) EncodeRLP(w io.Writer) error {
	buf := rlp.NewEncoderBuffer(w)
	buf.WriteUint256(&a.n)
	return buf.Flush()
}

// DecodeRLP reads a canonical RLP integer.
func (a *Amount) DecodeRLP(s *rlp.Stream) error { return s.ReadUint256(&a.n) }
