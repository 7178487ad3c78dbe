package cert

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/shard"
)

func seedOf(i int) common.Hash { return sha256.Sum256(fmt.Append(nil, i)) }

func weightOf(c *Committee, signers Bitmap) (weight uint64) {
	for m := range signers.All() {
		weight += c.Weights[m]
	}
	return weight
}

func drawCommittee(t *rapid.T) *Committee {
	size := rapid.IntRange(1, 30).Draw(t, "size")
	stakes := rapid.SliceOfN(rapid.Uint64Range(1, 20), size, size).Draw(t, "stakes")
	var total uint64
	for _, stake := range stakes {
		total += stake
	}
	return ByALead(stakes, total, Seating{
		Leader: Member(rapid.IntRange(0, size-1).Draw(t, "leader")), Seed: seedOf(rapid.Int().Draw(t, "seed")),
		Shares: rapid.SliceOfN(rapid.Uint64Range(0, 4), size, size).Draw(t, "shares"), Lead: rapid.Uint64Range(1, 5).Draw(t, "lead"),
	})
}

func drawMembers(t *rapid.T, c *Committee, label string) Bitmap {
	members, percent := NewBitmap(len(c.Weights)), rapid.IntRange(0, 100).Draw(t, "percent")
	for m := range Member(len(c.Weights)) {
		if rapid.IntRange(0, 99).Draw(t, label) < percent {
			members.Add(m)
		}
	}
	return members
}

func TestTheRuleAgreesWithCountingEveryRunOfFirstSeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCommittee(t)
		signers, seats := drawMembers(t, c, "signs"), slices.Collect(c.seating.Seats())
		for m, shares := range c.seating.Shares {
			if owned := len(slices.DeleteFunc(slices.Clone(seats), func(owner Member) bool { return owner != Member(m) })); owned != int(shares) {
				t.Fatalf("member %d has %d shares and %d seats", m, shares, owned)
			}
		}
		want := 3*weightOf(c, signers) > c.Total
		for k := range len(seats) + 1 {
			rest := len(slices.DeleteFunc(slices.Clone(seats[:k]), signers.Has))
			want = want || k-rest >= rest+int(c.seating.Lead)
		}
		if want = want && signers.Has(c.seating.Leader); c.suffices(signers, weightOf(c, signers)) != want {
			t.Fatalf("the signers suffice: %t", !want)
		}
	})
}

func TestALeaderPicksUsableMembersThatSuffice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCommittee(t)
		usable := drawMembers(t, c, "usable")
		usable.Add(c.seating.Leader)
		spare, start := rapid.IntRange(0, 2).Draw(t, "spare"), rapid.IntRange(0, 2*len(c.Weights)).Draw(t, "start")
		picked := Choose(c, Choice{Free: []Member{c.seating.Leader}, Usable: usable.Has, Spare: spare, Start: start})
		if picked == nil && weightOf(c, usable) >= c.Quorum {
			t.Fatal("it picks nobody, though a third is usable")
		}
		if picked != nil && (!c.suffices(picked, weightOf(c, picked)) || slices.ContainsFunc(slices.Collect(picked.All()), func(m Member) bool { return !usable.Has(m) })) {
			t.Fatalf("it picks %x of %x", picked, usable)
		}
	})
}

// even returns one round's committee among validators of one stake, with a deal and a shuffle of its own.
func even(validators int, lead uint64, round int) *Committee {
	holders, stakes := make([]shard.Holder, validators), slices.Repeat([]uint64{1000}, validators)
	for i := range holders {
		holders[i] = shard.Holder{Address: common.Address(seedOf(i).Bytes()[:common.AddressLength]), Stake: stakes[i]}
	}
	return ByALead(stakes, 1000*uint64(validators), Seating{Seed: seedOf(-round), Shares: shard.DealShares(2, 300, seedOf(round), holders)[0], Lead: lead})
}

func TestAQuarterForgesASmallLeadAsOftenAsItsBoundSays(t *testing.T) {
	const validators, rounds = 40, 3000
	for lead := uint64(1); lead <= 3; lead++ {
		forged, faulty := 0, NewBitmap(validators)
		for m := range Member(validators / 4) {
			faulty.Add(m)
		}
		for round := range rounds {
			if c := even(validators, lead, round); c.suffices(faulty, weightOf(c, faulty)) {
				forged++
			}
		}
		bound := rounds * math.Pow(1.0/3, float64(lead))
		if math.Abs(float64(forged)-bound) > 4*math.Sqrt(bound) {
			t.Errorf("with a lead of %d it forges %d of %d, and the bound is %.0f", lead, forged, rounds, bound)
		}
	}
}

func TestALeaderAsksAThirdOfFewAndAFewOfMany(t *testing.T) {
	for validators, want := range map[int][2]int{8: {4, 4}, 16: {7, 7}, 100: {30, 35}, 1000: {40, 47}} {
		picked := Choose(even(validators, 40, 1), Choice{Free: []Member{0}, Usable: func(Member) bool { return true }, Spare: 1})
		if asked := len(slices.Collect(picked.All())); asked < want[0] || asked > want[1] {
			t.Errorf("of %d validators it asks %d", validators, asked)
		}
	}
}

func TestLeadersThatStartApartAskDifferentMembers(t *testing.T) {
	c, anyone := even(16, 40, 1), func(Member) bool { return true }
	first, second := Choose(c, Choice{Free: []Member{0}, Usable: anyone}), Choose(c, Choice{Free: []Member{0}, Usable: anyone, Start: 8})
	for m := range first.All() {
		if m != 0 && second.Has(m) {
			t.Errorf("both ask member %d", m)
		}
	}
}
