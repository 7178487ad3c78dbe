package odds

import (
	"fmt"
	"math/big"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/shard"
)

// warningToleranceBits gives three digits of a chance near the limit.
const warningToleranceBits = 50

// safeLimit is the chance of forging from which a network gets a warning.
var safeLimit = newFloat().SetRat(big.NewRat(1, 1e12))

// Warning returns a sentence if a quarter of the stake could forge a shard's certificate in 1e-12
// of the rounds or more, and otherwise nothing.
func Warning(p *hashchain.Params) string {
	s := ShapeOf(p, big.NewRat(1, 4))
	if legacy.Of(p.Protocol).DrawnCommittees {
		return s.seatsWarning()
	}
	forged := ForgedLead(s)
	if forged.Cmp(safeLimit) < 0 {
		return ""
	}
	return fmt.Sprintf("With a lead of %d, a quarter of the stake can certify an invalid block "+
		"with a chance of up to %.2g per round, so this network is unfit to hold value.", s.Lead, forged)
}

func (s Shape) seatsWarning() string {
	if s.plainlySafe() {
		return ""
	}
	forged := s.forged(warningToleranceBits)
	if forged.Cmp(safeLimit) < 0 {
		return ""
	}
	return fmt.Sprintf("With %d seats and %d shares per shard in protocol 1, a quarter of the stake can certify an invalid block "+
		"with a chance of %.2g per round, so this network is unfit to hold value.", s.Seats, s.SharesPerShard, forged)
}

// plainlySafe settles the usual case without the sums. If the faulty expect at most μ seats, the
// r-th factorial moment of their seats is at most μ^r. By Markov's inequality, their chance
// of a quorum q is then at most μ/q · μ/(q-1) · …, stopping at any factor.
func (s Shape) plainlySafe() bool {
	quorum := shard.Quorum(s.Seats)
	if s.faultyShares() < quorum {
		return true
	}
	mean := newFloat().SetRat(big.NewRat(int64(s.faultyShares()), int64(s.shares())))
	mean.Mul(mean, newFloat().SetUint64(s.Seats))
	bound := newFloat().Set(one)
	for q := quorum; q > 0; q-- {
		if bound.Mul(bound, mean).Quo(bound, newFloat().SetUint64(q)).Cmp(safeLimit) < 0 {
			return true
		}
	}
	return false
}
