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
	// Start is where in the table to look for others. Leaders that start far apart ask different members.
	Start int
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

// chooseAThird takes the others in turn. Those with under half the mean stake do too little for their
// work, so they come last, and in the order of their seats, which goes by stake.
func (c *Committee) chooseAThird(choice Choice) Bitmap {
	size := len(c.Weights)
	picked, weight, spare := NewBitmap(size), uint64(0), choice.Spare
	inTurn := func(least uint64) iter.Seq[Member] {
		return func(yield func(Member) bool) {
			for i := range size {
				if m := Member((choice.Start + i) % size); c.Weights[m] >= least && !yield(m) {
					return
				}
			}
		}
	}
	for _, members := range []iter.Seq[Member]{slices.Values(choice.Free), inTurn(c.Total / uint64(2*size)), c.seating.Seats(), inTurn(0)} {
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
