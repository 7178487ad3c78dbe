package odds

import (
	"math/big"
	"testing"
)

// exactLead is the chance that the faulty ever lead by so many, in a shuffle of their shares and the rest.
// By reflection, it counts the orders of a walk that ends twice as far above as it really does below.
func exactLead(faulty, rest, lead int64) *big.Rat {
	if faulty < lead {
		return new(big.Rat)
	}
	return new(big.Rat).SetFrac(new(big.Int).Binomial(faulty+rest, faulty-lead), new(big.Int).Binomial(faulty+rest, faulty))
}

// A shard's seats are the first of a shuffle of all the shares, so they lead no oftener than the whole does.
func TestTheBoundOnALeadHoldsAndIsClose(t *testing.T) {
	for _, faulty := range []*big.Rat{big.NewRat(1, 100), quarter, big.NewRat(1, 3)} {
		for _, lead := range []uint64{1, 2, 5, 40} {
			s := Shape{Shards: 16, SharesPerShard: 600, Faulty: faulty, Lead: lead}
			bound, _ := ForgedLead(s).Rat(nil)
			exact := exactLead(int64(s.faultyShares()), int64(s.shares()-s.faultyShares()), int64(lead))
			if ratio, _ := exact.Quo(exact, bound).Float64(); ratio > 1 || faulty == quarter && ratio < 0.5 {
				t.Errorf("with %v faulty and a lead of %d, the chance is %g times its bound", faulty, lead, ratio)
			}
		}
	}
}

func TestOverAThirdOfTheStakeCertifiesForCertain(t *testing.T) {
	for _, c := range []struct {
		faulty          *big.Rat
		forges, stalled bool
	}{{big.NewRat(1, 3), false, false}, {big.NewRat(334, 1000), true, false}, {big.NewRat(666, 1000), true, false}, {big.NewRat(2, 3), true, true}} {
		s := Shape{Shards: 16, SharesPerShard: 600, Faulty: c.faulty, Lead: 40}
		if forged, stalled := ForgedLead(s), StalledLead(s); (forged.Cmp(one) == 0) != c.forges || (stalled.Sign() > 0) != c.stalled {
			t.Errorf("%v forges with a chance of %g, and stalls with %g", c.faulty, forged, stalled)
		}
	}
}
