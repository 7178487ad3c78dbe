package cert

import (
	"iter"
	"slices"
)

// spareSeats is how many silent seats a lead allows for, for each member that a third has to spare.
const spareSeats = 3

// Choice is what a leader knows as it picks its signers.
type Choice struct {
	// Free is the members whose vote costs next to nothing, the leader first.
	Free []Member
	// Usable reports whether a member can be counted on.
	Usable func(Member) bool
	// Spare is how many members to pick beyond those that suffice.
	Spare int
}

// Choose picks signers for a committee of [ByALead], by whichever rule needs fewer that are not free.
// It returns nil if the usable members cannot make a certificate.
func Choose(c *Committee, choice Choice) Bitmap {
	cost := func(picked Bitmap) (members int) {
		for m := range picked.All() {
			if !slices.Contains(choice.Free, m) {
				members++
			}
		}
		return members
	}
	third, lead := c.chooseAThird(choice), c.chooseALead(choice)
	if third == nil || lead != nil && cost(lead) < cost(third) {
		return lead
	}
	return third
}

// chooseAThird takes the others in the order of their seats, which spreads the work by stake.
func (c *Committee) chooseAThird(choice Choice) Bitmap {
	picked, weight, spare := NewBitmap(len(c.Weights)), uint64(0), choice.Spare
	everyone := func(yield func(Member) bool) {
		for m := Member(0); int(m) < len(c.Weights) && yield(m); m++ {
		}
	}
	for _, members := range []iter.Seq[Member]{slices.Values(choice.Free), c.seating.Seats(), everyone} {
		for m := range members {
			if picked.Has(m) || !choice.Usable(m) {
				continue
			}
			if weight >= c.Quorum {
				if spare--; spare < 0 {
					return picked
				}
			}
			picked.Add(m)
			weight += c.Weights[m]
		}
	}
	if weight < c.Quorum {
		return nil
	}
	return picked
}

func (c *Committee) chooseALead(choice Choice) Bitmap {
	owners, reached := c.seating.reach(c.seating.Lead+2*spareSeats*uint64(choice.Spare), choice.Usable)
	if !reached {
		return nil
	}
	picked := NewBitmap(len(c.Weights))
	for _, m := range append(owners, c.seating.Leader) {
		picked.Add(m)
	}
	return picked
}
