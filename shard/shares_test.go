package shard

import (
	"encoding/binary"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestAHolderGetsItsExactPartRoundedAndEachShareGoesWhereItHashes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, perShard := anyCount.Draw(t, "n"), rapid.Uint64Range(1, 20).Draw(t, "perShard")
		holders := holdersOf(rapid.SliceOfN(rapid.Uint64Range(1, 1<<60-1), 1, 8).Draw(t, "stakes")...)
		seed := seedOf(rapid.Int().Draw(t, "seed"))
		dealt := DealShares(n, perShard, seed, holders)
		for i, h := range holders {
			var shares uint64
			got, want := make([]uint64, n), make([]uint64, n)
			for id := range dealt {
				got[id] = dealt[id][i]
				shares += got[id]
			}
			part := big.NewRat(int64(h.Stake), int64(totalStake(holders)))
			part.Mul(part, big.NewRat(int64(n)*int64(perShard), 1))
			if off := new(big.Rat).Sub(part, big.NewRat(int64(shares), 1)); off.Abs(off).Cmp(big.NewRat(1, 1)) >= 0 {
				t.Fatalf("holder %d has %d shares for a part of %s", i, shares, part)
			}
			for j := range shares {
				want[bigHashMod(int(n), seed[:], h.Address[:], binary.BigEndian.AppendUint64(nil, j))]++
			}
			if !slices.Equal(got, want) {
				t.Fatalf("holder %d is dealt %v, want %v", i, got, want)
			}
		}
	})
}

func TestAStakeBelowOneShareKeepsItsWeightOnAverage(t *testing.T) {
	var won uint64
	for i := range 4000 {
		dealt := DealShares(2, 5, seedOf(i), holdersOf(1, 39)) // a quarter of a share
		won += dealt[0][0] + dealt[1][0]
	}
	if won < 900 || won > 1100 {
		t.Errorf("won %d shares in 4,000 epochs, want about 1,000", won)
	}
}

func TestNoStakeIsDealtNoShares(t *testing.T) {
	if dealt := DealShares(2, 600, seedOf(0), holdersOf(0)); dealt[0][0]+dealt[1][0] != 0 {
		t.Errorf("dealt %v", dealt)
	}
}

func BenchmarkDealShares16Shards1000Holders(b *testing.B) {
	holders := holdersOf(slices.Repeat([]uint64{1000}, 1000)...)
	b.ReportAllocs()
	for b.Loop() {
		DealShares(16, 600, seedOf(0), holders)
	}
}
