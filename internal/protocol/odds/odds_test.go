package odds

import (
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/shard"
)

var (
	quarter  = big.NewRat(1, 4)
	defaults = Shape{16, 600, 150, quarter, 0}
	paper    = Shape{16, 150, 16, quarter, 0}
)

func exactBinomial(trials, k int64, p *big.Rat) *big.Rat {
	chance, miss := new(big.Rat).SetInt(new(big.Int).Binomial(trials, k)), new(big.Rat).Sub(big.NewRat(1, 1), p)
	for range k {
		chance.Mul(chance, p)
	}
	for range trials - k {
		chance.Mul(chance, miss)
	}
	return chance
}

// exactQuorum follows the protocol step by step, in fractions: it deals the party's shares and
// the rest, and then draws the party's seats.
func exactQuorum(s Shape, party int64) *big.Rat {
	sum, rest, dealt := new(big.Rat), int64(s.shares())-party, big.NewRat(1, int64(s.Shards))
	for own := range party + 1 {
		for others := range rest + 1 {
			deal := new(big.Rat).Mul(exactBinomial(party, own, dealt), exactBinomial(rest, others, dealt))
			for won := int64(shard.Quorum(s.Seats)); won <= own; won++ {
				p := exactBinomial(own, won, big.NewRat(min(int64(s.Seats), own+others), own+others))
				sum.Add(sum, p.Mul(p, deal))
			}
		}
	}
	return sum
}

func agree(got *big.Float, want *big.Rat) bool {
	off, _ := got.Rat(nil)
	off.Sub(off, want).Abs(off).Mul(off, big.NewRat(1e7, 1))
	return off.Cmp(want) <= 0
}

func TestTheOddsMatchExactFractions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Shape{
			shard.Count(rapid.IntRange(2, 3).Draw(t, "shards")), rapid.Uint64Range(1, 4).Draw(t, "shares"),
			rapid.Uint64Range(1, 5).Draw(t, "seats"), big.NewRat(rapid.Int64Range(0, 12).Draw(t, "twelfths"), 12), 0,
		}
		if got, want := Forged(s), exactQuorum(s, int64(s.faultyShares())); !agree(got, want) {
			t.Fatalf("forged %g, want %s", got, want.FloatString(12))
		}
		want := exactQuorum(s, int64(s.shares()-s.faultyShares()))
		if got := Stalled(s); !agree(got, want.Sub(big.NewRat(1, 1), want)) {
			t.Fatalf("stalled %g, want %s", got, want.FloatString(12))
		}
	})
}

func TestTheTermsLeftOutDoNotShow(t *testing.T) {
	s := Shape{2, 100, 60, big.NewRat(1, 4), 0}
	want, _ := s.forged(4000).Rat(nil) // leaves out nothing
	if got := Forged(s); !agree(got, want) || want.Cmp(big.NewRat(1, 1e12)) > 0 {
		t.Errorf("forged %g, want a tiny %s", got, want.FloatString(40))
	}
}

func TestTheDefaultsAreSafeAndThePapersParametersAreNot(t *testing.T) {
	within := func(name string, p *big.Float, low, high float64) {
		if t.Logf("%s: %.4g", name, p); p.Cmp(big.NewFloat(low)) < 0 || p.Cmp(big.NewFloat(high)) > 0 {
			t.Errorf("%s is not between %g and %g", name, low, high)
		}
	}
	within("forged by default", Forged(defaults), 1e-22, 1e-17)
	within("stalled by default", Stalled(defaults), 0.08, 0.13)
	within("forged in the paper", Forged(paper), 0.002, 0.003)
}

func TestAWarningComesExactlyFromTheLimit(t *testing.T) {
	warned := map[bool]int{}
	for _, seats := range []uint64{56, 66, 76} {
		unsafe := Shape{4, 100, seats, quarter, 0}.forged(60).Cmp(big.NewFloat(1e-12)) >= 0
		if warning := (Shape{4, 100, seats, quarter, 0}).seatsWarning(); (warning != "") != unsafe {
			t.Errorf("%d seats: %q", seats, warning)
		}
		warned[unsafe]++
	}
	if len(warned) != 2 {
		t.Errorf("the cases are all on one side of the limit: %v", warned)
	}
	if warning := (Shape{16, 600, 150, quarter, 0}).seatsWarning(); warning != "" {
		t.Errorf("the defaults: %q", warning)
	}
	if warning := (Shape{16, 150, 16, quarter, 0}).seatsWarning(); !strings.Contains(warning, "16 seats") || !strings.Contains(warning, "0.002") {
		t.Errorf("the paper's parameters: %q", warning)
	}
}

func BenchmarkOdds(b *testing.B) {
	run := func(name string, op func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				op()
			}
		})
	}
	run("Forged", func() { Forged(defaults) })
	run("Stalled", func() { Stalled(defaults) })
	run("Warning at the defaults", func() { Shape{16, 600, 150, quarter, 0}.seatsWarning() })
	run("Warning at the paper's", func() { Shape{16, 150, 16, quarter, 0}.seatsWarning() })
	run("Warning near the limit", func() { Shape{16, 600, 100, quarter, 0}.seatsWarning() })
}
