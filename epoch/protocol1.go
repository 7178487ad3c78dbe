package epoch

import (
	"fmt"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// What only protocol 1 needs.

// housePercent of the rewards is shared equally by the house, and the rest by stake by the senate.
const housePercent = 40

func (r *Registry) shareByTheHead() {
	pool := &r.Pool
	var units [House + 1]uint64
	for i := range r.Validators {
		units[r.Validators[i].Role] += r.rewardUnits(&r.Validators[i])
	}
	var house coin.Amount
	if units[House] > 0 {
		house = pool.Unshared.Percent(housePercent)
	}
	senate, _ := pool.Unshared.Sub(house)
	if units[House] > 0 {
		pool.raise(&pool.HouseLevel, house.Over(units[House]), units[House])
	}
	if units[Senate] > 0 {
		pool.raise(&pool.SenateLevel, senate.Over(units[Senate]), units[Senate])
	}
}

func (r *Registry) findVacancy(enters bool) error {
	if enters && len(r.Validators) >= MaxValidators && !r.forgetAnOffender() {
		return fmt.Errorf("the registry is full, at %d validators", MaxValidators)
	}
	return nil
}
