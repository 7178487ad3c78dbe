package epoch

import (
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// A validator that has left stays in the registry while its stake unbonds, beyond [MaxValidators] if need be.
// Each doublingEntries of those double the stake that a further one needs, so the supply bounds the registry.
const doublingEntries = 1000

// makeRoom finds a place for a validator that has no stake yet, or changes nothing. In a full registry it
// displaces the smallest stake, which unbonds like any other.
func (r *Registry) makeRoom(c *call, stake coin.Amount) error {
	enters := c.validator == nil
	if r.legacy().HeadCounts {
		return r.findVacancy(enters)
	}
	if extra := len(r.Validators) - MaxValidators; enters && extra >= doublingEntries {
		if least, _ := c.Rules.MinStake.Times(1 << min(extra/doublingEntries, 63)); stake.Cmp(least) < 0 {
			return fmt.Errorf("so many validators are unbonding that a new one needs a stake of %v wei", least)
		}
	}
	staked := 0
	var smallest, next *Validator
	for i := range r.Validators {
		v := &r.Validators[i]
		if v.Stake.IsZero() {
			continue
		}
		if staked++; smallest == nil || v.Stake.Cmp(smallest.Stake) < 0 {
			smallest, next = v, smallest
		} else if next == nil || v.Stake.Cmp(next.Stake) < 0 {
			next = v
		}
	}
	if staked >= MaxValidators {
		if r.lastVoter(c.Moment, smallest) {
			smallest = next
		}
		if stake.Cmp(smallest.Stake) <= 0 {
			return fmt.Errorf("the registry is full, at %d validators: it takes more than its smallest stake, %v wei", MaxValidators, smallest.Stake)
		}
		r.unbond(c.Moment, smallest, smallest.Stake)
	}
	if enters && len(r.Validators) >= MaxValidators {
		r.forgetAnOffender()
	}
	return nil
}

// forgetAnOffender removes an expelled validator that has been paid out, and reports whether there was one.
func (r *Registry) forgetAnOffender() bool {
	i := slices.IndexFunc(r.Validators, func(v Validator) bool { return v.Status == Expelled && len(v.Unbonding) == 0 })
	if i >= 0 {
		r.Validators = slices.Delete(r.Validators, i, i+1)
	}
	return i >= 0
}
