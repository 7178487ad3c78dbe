package shard

import (
	"math"
	"math/big"
	"slices"
	"sync"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"
)

func TestAQuorumIsJustOverTwoThirds(t *testing.T) {
	for seats, want := range map[uint64]uint64{0: 1, 1: 1, 2: 2, 3: 3, 4: 3, 16: 11, 150: 101, math.MaxUint64: math.MaxUint64/3*2 + 1} {
		if got := Quorum(seats); got != want {
			t.Errorf("Quorum(%d) = %d, want %d", seats, got, want)
		}
	}
}

// exactSteps returns, for each k, the highest output below CDF(k) * 2^256, from exact fractions.
func exactSteps(trials, expected, total int64) (steps []common.Hash) {
	pow := func(base, exponent int64) *big.Int {
		return new(big.Int).Exp(big.NewInt(base), big.NewInt(exponent), nil)
	}
	sum, ways, all := new(big.Int), big.NewInt(1), pow(total, trials)
	for k := int64(0); k <= trials && !slices.Contains(steps, common.MaxHash); k++ {
		term := pow(expected, k)
		sum.Add(sum, term.Mul(term, ways).Mul(term, pow(total-expected, trials-k)))
		ways.Mul(ways, big.NewInt(trials-k)).Quo(ways, big.NewInt(k+1))
		step := new(big.Int).Lsh(sum, 256)
		steps = append(steps, common.BigToHash(step.Sub(step, big.NewInt(1)).Quo(step, all)))
	}
	return steps
}

func checkBothSidesOfEveryStep(t rapid.TB, trials, expected, total int64) {
	steps := exactSteps(trials, expected, total)
	for _, step := range steps {
		for _, output := range []common.Hash{{}, step, common.BigToHash(new(big.Int).Add(step.Big(), big.NewInt(1)))} {
			want, _ := slices.BinarySearchFunc(steps, output, common.Hash.Cmp)
			if got := Seats(output, uint64(trials), uint64(expected), uint64(total)); got != uint64(want) {
				t.Fatalf("Seats(%s, %d, %d, %d) = %d, want %d", output, trials, expected, total, got, want)
			}
		}
	}
}

func TestSeatsMatchExactFractionsOnBothSidesOfEveryStep(t *testing.T) {
	for _, c := range [][3]int64{{1, 150, 600}, {150, 150, 600}, {600, 150, 600}, {611, 150, 611}, {2000, 26, 1 << 20}, {3, 1, 1 << 62}} {
		checkBothSidesOfEveryStep(t, c[0], c[1], c[2])
	}
	rapid.Check(t, func(t *rapid.T) {
		total := rapid.Int64Range(2, 5000).Draw(t, "total")
		checkBothSidesOfEveryStep(t, rapid.Int64Range(1, min(total, 100)).Draw(t, "trials"), rapid.Int64Range(1, total-1).Draw(t, "expected"), total)
	})
}

func TestSeatsOfHugeStakesRiseWithTheOutputAndCentreOnTheMean(t *testing.T) {
	const total = 1 << 62
	for _, c := range []struct{ trials, expected, median uint64 }{
		{total, 26, 26}, {total, 4000, 4000}, {total / 4, 4000, 1000}, {1 << 20, 4000, 0}, {1, 26, 0},
	} {
		var seats []uint64
		for _, output := range []common.Hash{{}, {31: 1}, {1}, {0x80}, {0xff}, common.MaxHash} {
			seats = append(seats, Seats(output, c.trials, c.expected, total))
		}
		most := min(c.trials, 2*c.median+200)
		if !slices.IsSorted(seats) || seats[0] != 0 || seats[3] != c.median || seats[5] <= c.median || seats[5] > most {
			t.Errorf("%+v wins %v", c, seats)
		}
	}
}

func TestSeatsWithoutChanceAreFixed(t *testing.T) {
	for _, c := range []struct{ trials, expected, total, want uint64 }{
		{7, 150, 150, 7}, {7, 150, 20, 7}, {0, 150, 600, 0}, {7, 0, 600, 0}, {0, 0, 0, 0},
	} {
		for _, output := range []common.Hash{{}, common.MaxHash} {
			if got := Seats(output, c.trials, c.expected, c.total); got != c.want {
				t.Errorf("%+v wins %d", c, got)
			}
		}
	}
}

func TestSeatsDoNotDependOnOtherCallersOrOnTheCacheFilling(t *testing.T) {
	var wg sync.WaitGroup
	for caller := range 4 {
		wg.Go(func() {
			for i := range 200 {
				output, b := seedOf(4*i+caller), binomial{uint64(1 + i%40), 150, 601}
				want, _ := newCDF(b).invert(output)
				if got := Seats(output, b.trials, b.expected, b.total); got != want {
					t.Errorf("%+v wins %d, want %d", b, got, want)
				}
				cdfs.charge(maxCacheBytes / common.HashLength / 300)
			}
		})
	}
	wg.Wait()
}

func TestTheCacheIsBounded(t *testing.T) {
	const most = maxCacheBytes / cdfBytes
	for total := range uint64(most + 10) {
		Seats(common.Hash{}, 1, 1, 2+total)
	}
	if len(cdfs.known) > most {
		t.Errorf("it holds %d distributions", len(cdfs.known))
	}
}

func BenchmarkSeats(b *testing.B) {
	output := common.Hash{0x80}
	b.Run("repeat", func(b *testing.B) {
		for b.Loop() {
			Seats(output, 150, 150, 601)
		}
	})
	cold := func(name string, d binomial) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				newCDF(d).invert(output)
			}
		})
	}
	cold("cold 6 of 601 shares", binomial{6, 150, 601})
	cold("cold 150 of 601 shares", binomial{150, 150, 601})
	cold("cold 4000 seats", binomial{1 << 62, 4000, 1 << 62})
}
