package odds

import (
	"math/big"

	"github.com/dbscp/dbscp/internal/archive"
)

// ArchiveLost returns the chance, over a fresh draw of keepers, that a part of the stake which is lost takes a given
// shard's history with it. Each slot is drawn by stake on its own, so the pieces that are left are binomial.
func ArchiveLost(lost *big.Rat) *big.Float { return fewerLeft(archive.Needed, archive.Slots, lost) }

// StorersLost returns the chance that all of a given shard's storers are in a part of the stake which is lost at random.
// It does not hold against validators who choose their addresses to be those storers.
func StorersLost(storers int, lost *big.Rat) *big.Float { return fewerLeft(1, storers, lost) }

// fewerLeft returns the chance that fewer than needed are left of some copies, each lost with a chance. The sum is exact.
func fewerLeft(needed, copies int, lost *big.Rat) *big.Float {
	power := func(x *big.Int, n int) *big.Int { return new(big.Int).Exp(x, big.NewInt(int64(n)), nil) }
	kept, sum := new(big.Int).Sub(lost.Denom(), lost.Num()), new(big.Int)
	for left := range needed {
		ways := new(big.Int).Binomial(int64(copies), int64(left))
		sum.Add(sum, ways.Mul(ways, power(kept, left)).Mul(ways, power(lost.Num(), copies-left)))
	}
	return newFloat().SetRat(new(big.Rat).SetFrac(sum, power(lost.Denom(), copies)))
}
