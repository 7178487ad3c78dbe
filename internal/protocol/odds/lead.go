package odds

import "math/big"

// ForgedLead bounds the chance per round that the faulty alone certify a block in protocol 2.
//
// With over a third of the stake they always can. Otherwise their seats must outnumber the rest by the lead,
// in some first seats of a shuffle. Over the deal and the shuffle together, those are drawn from all the
// shares without replacement, which climbs no likelier than a random walk does: (f / (1 - f))^lead.
func ForgedLead(s Shape) *big.Float {
	if s.Faulty.Cmp(big.NewRat(1, 3)) > 0 {
		return newFloat().SetUint64(1)
	}
	bound, faulty := newFloat(), s.faultyShares()
	if faulty < s.Lead {
		return bound
	}
	step := newFloat().SetRat(big.NewRat(int64(faulty), int64(s.shares()-faulty)))
	bound.Set(one)
	for range s.Lead {
		bound.Mul(bound, step)
	}
	return bound
}

// StalledLead bounds the chance per round that the others alone cannot certify a block in protocol 2.
// With over a third of the stake they always can.
func StalledLead(s Shape) *big.Float {
	if s.Faulty.Cmp(big.NewRat(2, 3)) < 0 {
		return newFloat()
	}
	return newFloat().SetUint64(1)
}
