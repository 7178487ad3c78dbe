package shard

import (
	"crypto/sha256"
	"encoding/binary"
	"math/big"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"
)

var anyCount = rapid.Map(rapid.Uint16Range(uint16(MinCount), uint16(MaxCount)), func(n uint16) Count { return Count(n) })

func seedOf(i int) common.Hash { return sha256.Sum256(binary.AppendUvarint(nil, uint64(i))) }

func bigHashMod(m int, parts ...[]byte) int {
	hash := sha256.Sum256(slices.Concat(parts...))
	n := new(big.Int).SetBytes(hash[:])
	return int(n.Mod(n, big.NewInt(int64(m))).Int64())
}

func holdersOf(stakes ...uint64) (holders []Holder) {
	for i, stake := range stakes {
		holders = append(holders, Holder{Address: common.Address{byte(i >> 8), byte(i)}, Stake: stake})
	}
	return holders
}

func TestAnAccountLivesInItsWholeHashModTheCreationShards(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, address := anyCount.Draw(t, "n"), rapid.Make[common.Address]().Draw(t, "address")
		id := n.Of(address)
		if want := bigHashMod(int(n)-1, address[:]); int(id) != want || !n.Has(id) || id == n.Combining() {
			t.Fatalf("shard %d, want %d", id, want)
		}
	})
}

func TestASetHoldsWhatWasAddedAndIsValidWithinItsCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ids, n := rapid.SliceOf(rapid.Make[ID]()).Draw(t, "ids"), anyCount.Draw(t, "n")
		var s Set
		for _, id := range ids {
			old, before := s, slices.Clone(s)
			if s = s.With(id); !slices.Equal(old, before) {
				t.Fatal("With changed its receiver")
			}
		}
		slices.Sort(ids)
		ids = slices.Compact(ids)
		if got := slices.Collect(s.All()); !slices.Equal(got, ids) || s.Len() != len(ids) {
			t.Fatalf("holds %d: %v", s.Len(), got)
		}
		if want := len(ids) == 0 || n.Has(slices.Max(ids)); s.Valid(n) != want {
			t.Fatalf("valid = %t", !want)
		}
		if append(s, 0).Valid(MaxCount) {
			t.Fatal("a trailing zero byte is valid")
		}
	})
}

func TestSeedsHashTheirInputsInOrder(t *testing.T) {
	seed := seedOf(1)
	if FirstSeed(seed, 7) != sha256.Sum256(slices.Concat(seed[:], []byte{7})) {
		t.Error("wrong first seed")
	}
	if SkippedSeed(seed, 0x0102) != sha256.Sum256(slices.Concat(seed[:], []byte{0, 0, 0, 0, 0, 0, 1, 2})) {
		t.Error("wrong skipped seed")
	}
}

func TestLeadersAreDrawnInProportionToWeight(t *testing.T) {
	weights, led := []uint64{0, 1, 0, 6, 3, 0}, make([]int, 6)
	for i := range 10_000 {
		leader, _ := Leader(seedOf(i), weights)
		led[leader]++
	}
	for i, w := range weights {
		if want := 1000 * int(w); led[i] < want*9/10 || led[i] > want*11/10 {
			t.Errorf("weight %d of 10 led %d of 10,000 rounds", w, led[i])
		}
	}
	if _, ok := Leader(seedOf(0), []uint64{0, 0}); ok {
		t.Error("there is a leader without any weight")
	}
}
