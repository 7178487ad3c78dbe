package shard

import (
	"math/big"
	"math/bits"
	"slices"
	"sync"

	"github.com/ethereum/go-ethereum/common"
)

const (
	outputBits = 8 * common.HashLength
	// precision is that of the software floats. Raising to a power of up to 2^64 costs 64 bits,
	// which leaves the CDF good to some 60 bits more than an output has.
	precision = outputBits + 128
)

// binomial is the distribution Binomial(trials, expected/total), with 0 < expected < total.
type binomial struct{ trials, expected, total uint64 }

// cdf tabulates a binomial's CDF, as far as outputs have needed it.
// Its steps are computed in one fixed order, so they do not depend on who asked for what.
type cdf struct {
	binomial

	mu    sync.Mutex
	steps []common.Hash // steps[k] is the highest output that wins at most k seats

	// Both are scaled by 2^outputBits.
	term *big.Float // the probability of exactly len(steps) seats
	sum  *big.Float // the probability of fewer

	// These only save allocations.
	a, b, factor, scratch big.Float
	step                  big.Int
}

func newCDF(b binomial) *cdf {
	miss := newFloat().SetUint64(b.total - b.expected)
	miss.Quo(miss, newFloat().SetUint64(b.total))
	none := power(miss, b.trials)
	f := &cdf{binomial: b, term: none.SetMantExp(none, outputBits), sum: newFloat()}
	f.scratch.SetPrec(precision)
	f.factor.SetPrec(2 * 64)
	return f
}

// invert returns the seats that an output wins, and how many steps it added to find out.
func (f *cdf) invert(output common.Hash) (seats uint64, added int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for ; len(f.steps) == 0 || f.steps[len(f.steps)-1].Cmp(output) < 0; added++ {
		f.extend()
	}
	k, _ := slices.BinarySearchFunc(f.steps, output, common.Hash.Cmp)
	return uint64(k), added
}

func (f *cdf) extend() {
	k := uint64(len(f.steps))
	if k == f.trials {
		f.steps = append(f.steps, common.MaxHash)
		return
	}
	f.sum.Set(f.scratch.Add(f.sum, f.term))
	f.steps = append(f.steps, f.highestBelow(f.sum))

	f.scratch.Mul(f.term, f.product(f.trials-k, f.expected))
	f.term.Quo(&f.scratch, f.product(k+1, f.total-f.expected))
}

// highestBelow returns the highest output below x, which is positive.
func (f *cdf) highestBelow(x *big.Float) (output common.Hash) {
	if _, accuracy := x.Int(&f.step); accuracy == big.Exact {
		f.step.Sub(&f.step, big.NewInt(1))
	}
	if f.step.BitLen() > outputBits {
		return common.MaxHash
	}
	f.step.FillBytes(output[:])
	return output
}

// product returns a*b exactly. The result lasts until the next call.
func (f *cdf) product(a, b uint64) *big.Float {
	return f.factor.Mul(f.a.SetUint64(a), f.b.SetUint64(b))
}

func power(base *big.Float, exponent uint64) *big.Float {
	result, square := newFloat().SetUint64(1), newFloat()
	for bit := bits.Len64(exponent) - 1; bit >= 0; bit-- {
		square.Mul(result, result)
		if exponent>>bit&1 == 1 {
			result.Mul(square, base)
		} else {
			result.Set(square)
		}
	}
	return result
}

func newFloat() *big.Float { return new(big.Float).SetPrec(precision) }
