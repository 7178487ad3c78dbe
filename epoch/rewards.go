package epoch

import (
	"github.com/dbscp/dbscp/internal/base/coin"
)

// housePercent of the rewards is shared equally by the house, and the rest by stake by the senate.
const housePercent = 40

// Pool is the reward pool. Sharing it out only raises two levels; a validator's part is worked
// out when it next changes.
type Pool struct {
	Reserve  coin.Amount // what is left of the genesis pool
	Unshared coin.Amount // slashed coins, and the residue of the last division
	Owed     coin.Amount // shared out and not yet settled

	SenateLevel coin.Amount // all that one coin of senate stake has earned since genesis
	HouseLevel  coin.Amount // all that one house validator has earned since genesis
}

// Earned returns a validator's unsettled rewards.
func (r *Registry) Earned(v *Validator) coin.Amount {
	rise, _ := r.level(v.Role).Sub(v.Level)
	earned, _ := rise.Times(v.rewardUnits())
	return v.Rewards.Plus(earned)
}

func (r *Registry) level(role Role) coin.Amount {
	if role == House {
		return r.Pool.HouseLevel
	}
	return r.Pool.SenateLevel
}

func (v *Validator) rewardUnits() uint64 {
	switch {
	case !v.active():
		return 0
	case v.Role == House:
		return 1
	}
	return v.coins()
}

// change edits a validator's stake, role or status, having first credited what the old ones earned.
func (r *Registry) change(v *Validator, edit func()) {
	v.Rewards = r.Earned(v)
	edit()
	v.Level = r.level(v.Role)
}

// settle takes a validator's rewards out of the pool.
func (r *Registry) settle(v *Validator) (rewards coin.Amount) {
	r.change(v, func() { rewards, v.Rewards = v.Rewards, coin.Amount{} })
	r.Pool.Owed, _ = r.Pool.Owed.Sub(rewards)
	return rewards
}

func (r *Registry) shareRewards(rules *Rules, fees coin.Amount) {
	pool := &r.Pool
	subsidy := rules.Subsidy
	if subsidy.Cmp(pool.Reserve) > 0 {
		subsidy = pool.Reserve
	}
	pool.Reserve, _ = pool.Reserve.Sub(subsidy)
	pool.Unshared = pool.Unshared.Plus(subsidy).Plus(fees)

	var units [House + 1]uint64
	for i := range r.Validators {
		units[r.Validators[i].Role] += r.Validators[i].rewardUnits()
	}
	var house coin.Amount
	if units[House] > 0 {
		house = pool.Unshared.Percent(housePercent)
	}
	senate, _ := pool.Unshared.Sub(house)
	pool.raise(&pool.HouseLevel, house, units[House])
	pool.raise(&pool.SenateLevel, senate, units[Senate])
}

func (p *Pool) raise(level *coin.Amount, amount coin.Amount, units uint64) {
	if units == 0 {
		return
	}
	each := amount.Over(units)
	shared, _ := each.Times(units)
	*level = level.Plus(each)
	p.Owed = p.Owed.Plus(shared)
	p.Unshared, _ = p.Unshared.Sub(shared)
}
