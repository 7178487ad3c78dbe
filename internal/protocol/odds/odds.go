// Package odds computes how often a shard's committee fails, for a choice of parameters, and how often its history is lost.
//
// Protocol 2's committees have the bounds of [ForgedLead] and [StalledLead]. The rest is of protocol 1's.
//
// The shares are dealt to a shard, each with chance 1/n. Of the m that it gets, each wins a seat
// with chance seats/m. Neither step looks at who owns a share, so a committee of s seats is a
// uniform sample of s from all the shares. The odds are therefore a hypergeometric tail, averaged
// over the committee's size.
//
// The sums run in software floats, and leave out only terms that together cannot change
// the first six digits. A result below 1e-108 is only an upper bound.
package odds

import (
	"math/big"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

// Shape is a network as far as the odds depend on it. It has fewer than 2^32 shares in all.
type Shape struct {
	Shards                shard.Count
	SharesPerShard, Seats uint64
	Faulty                *big.Rat // the part of the stake, from 0 to 1
	Lead                  uint64
}

// ShapeOf returns the shape of a network with some part of its stake faulty.
func ShapeOf(p *hashchain.Params, faulty *big.Rat) Shape {
	return Shape{Shards: p.Shards, SharesPerShard: p.SharesPerShard, Seats: p.Seats, Faulty: faulty, Lead: p.Lead}
}

// Forged returns the chance per round that the faulty alone hold a quorum.
func Forged(s Shape) *big.Float {
	if s.faultyShares() < shard.Quorum(s.Seats) {
		return newFloat()
	}
	return refine(s.forged)
}

// Stalled returns the chance per round that the others alone fall short of a quorum.
func Stalled(s Shape) *big.Float { return refine(s.stalled) }

func (s Shape) forged(toleranceBits int) *big.Float {
	quorum := shard.Quorum(s.Seats)
	return s.chance(s.faultyShares(), toleranceBits, func(seats uint64) bool { return seats >= quorum })
}

func (s Shape) stalled(toleranceBits int) *big.Float {
	quorum := shard.Quorum(s.Seats)
	return s.chance(s.shares()-s.faultyShares(), toleranceBits, func(seats uint64) bool { return seats < quorum })
}

const (
	firstToleranceBits = 96
	lastToleranceBits  = 384
	significantBits    = 24
)

// refine tightens the tolerance until it is small beside the chance, or else settles for an upper bound.
func refine(chance func(toleranceBits int) *big.Float) *big.Float {
	for bits := firstToleranceBits; ; bits *= 2 {
		p := chance(bits)
		if p.Sign() > 0 && p.MantExp(nil) > significantBits-bits {
			return p
		}
		if bits >= lastToleranceBits {
			return p.Add(p, newFloat().SetMantExp(one, -bits))
		}
	}
}

// chance returns, to within 2^-toleranceBits, how often the seats of a party with the given
// shares are such that the event happens.
func (s Shape) chance(party uint64, toleranceBits int, event func(seats uint64) bool) *big.Float {
	// Three distributions are cut. Each loses at most one term per share, and scaling the others
	// up to a sum of 1 moves as much again.
	cut := newFloat().SetMantExp(one, -toleranceBits)
	cut.Quo(cut, newFloat().SetUint64(6*(s.shares()+1)))

	sizes, seats := mixture{}, mixture{}
	for dealt, p := range binomial(s.shares(), 1, uint64(s.Shards)).terms(cut) {
		sizes.add(p, binomial(dealt, s.Seats, dealt).terms(cut))
	}
	for size, p := range sizes.terms() {
		seats.add(p, hypergeometric(s.shares(), party, size).terms(cut))
	}
	sum := newFloat()
	for won, p := range seats.terms() {
		if event(won) {
			sum.Add(sum, p)
		}
	}
	return sum
}

func (s Shape) shares() uint64 { return uint64(s.Shards) * s.SharesPerShard }

// faultyShares rounds up, against the network.
func (s Shape) faultyShares() uint64 {
	n := new(big.Int).SetUint64(s.shares())
	n.Mul(n, s.Faulty.Num()).Add(n, s.Faulty.Denom()).Sub(n, big.NewInt(1))
	return min(n.Quo(n, s.Faulty.Denom()).Uint64(), s.shares())
}
