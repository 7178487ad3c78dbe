package odds

import (
	"iter"
	"maps"
	"math/big"
	"slices"
)

// precision leaves rounding errors far below the sixth digit: no sum here subtracts.
const precision = 64

var one = newFloat().SetUint64(1)

func newFloat() *big.Float { return new(big.Float).SetPrec(precision) }

// distribution is one whose terms fall away on both sides of its mode.
type distribution struct {
	least, mode, most uint64
	ratio             func(k uint64) (num, den uint64) // P(k+1)/P(k)
}

// binomial counts the successes of trials that each succeed with chance num/den, or 1 if that is more.
func binomial(trials, num, den uint64) distribution {
	if num >= den {
		return distribution{least: trials, mode: trials, most: trials}
	}
	return distribution{0, (trials + 1) * num / den, trials, func(k uint64) (uint64, uint64) {
		return (trials - k) * num, (k + 1) * (den - num)
	}}
}

// hypergeometric counts the marked items in a sample drawn from all without replacement.
func hypergeometric(all, marked, sample uint64) distribution {
	return distribution{
		least: max(sample+marked, all) - all,
		mode:  (sample + 1) * (marked + 1) / (all + 2),
		most:  min(sample, marked),
		ratio: func(k uint64) (uint64, uint64) {
			return (marked - k) * (sample - k), (k + 1) * (all + k + 1 - marked - sample)
		},
	}
}

// terms yields each outcome with its chance, but for those less than cut times as likely as the mode.
// A chance is valid until the next is yielded.
func (d distribution) terms(cut *big.Float) iter.Seq2[uint64, *big.Float] {
	var factor, product big.Float
	scaled := func(x *big.Float, num, den uint64) *big.Float {
		product.Mul(x, factor.SetUint64(num))
		return newFloat().Quo(&product, factor.SetUint64(den))
	}
	first, weights := d.mode, []*big.Float{one}
	for w := one; first > d.least && w.Cmp(cut) >= 0; first-- {
		num, den := d.ratio(first - 1)
		w = scaled(w, den, num)
		weights = append(weights, w)
	}
	slices.Reverse(weights)
	for k, w := d.mode, one; k < d.most && w.Cmp(cut) >= 0; k++ {
		num, den := d.ratio(k)
		w = scaled(w, num, den)
		weights = append(weights, w)
	}

	total := newFloat()
	for _, w := range weights {
		total.Set(product.Add(total, w))
	}
	scale := newFloat().Quo(one, total)
	return func(yield func(uint64, *big.Float) bool) {
		for i, w := range weights {
			if !yield(first+uint64(i), product.Mul(w, scale)) {
				return
			}
		}
	}
}

// mixture is a weighted sum of distributions.
type mixture map[uint64]*big.Float

func (m mixture) add(weight *big.Float, terms iter.Seq2[uint64, *big.Float]) {
	var product, sum big.Float
	for k, p := range terms {
		if m[k] == nil {
			m[k] = newFloat()
		}
		m[k].Set(sum.Add(m[k], product.Mul(weight, p)))
	}
}

// terms yields each outcome with its chance, in ascending order so that sums round alike every time.
func (m mixture) terms() iter.Seq2[uint64, *big.Float] {
	return func(yield func(uint64, *big.Float) bool) {
		for _, k := range slices.Sorted(maps.Keys(m)) {
			if !yield(k, m[k]) {
				return
			}
		}
	}
}
