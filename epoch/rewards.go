package epoch

import (
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
)

// senateWeight is how many times as much a coin earns in the senate as in the house.
const senateWeight = 2

// Pool is the reward pool. Sharing it out only raises two levels; a validator's part is worked
// out when it next changes.
type Pool struct {
	Reserve  coin.Amount // what is left of the genesis pool
	Unshared coin.Amount // slashed coins, and the residue of the last division
	Owed     coin.Amount // shared out and not yet settled

	SenateLevel coin.Amount // all that one coin of senate stake has earned since genesis
	HouseLevel  coin.Amount // the same in the house; in protocol 1, of one validator there
}

// Earned returns a validator's unsettled rewards.
func (r *Registry) Earned(v *Validator) coin.Amount {
	rise, _ := r.level(v.Role).Sub(v.Level)
	earned, _ := rise.Times(r.rewardUnits(v))
	return v.Rewards.Plus(earned)
}

func (r *Registry) level(role Role) coin.Amount {
	if role == House {
		return r.Pool.HouseLevel
	}
	return r.Pool.SenateLevel
}

func (r *Registry) rewardUnits(v *Validator) uint64 {
	switch {
	case !v.active():
		return 0
	case v.Role == House && r.legacy().HeadCounts:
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

// shareRewards shares the pool's income by stake. A senator earns only for an epoch in which it had a
// seat and was heard from, so neither absence nor coming back for a moment pays.
func (r *Registry) shareRewards(at Moment, present cert.Bitmap, fees coin.Amount) {
	pool := &r.Pool
	subsidy := at.Rules.Subsidy
	if subsidy.Cmp(pool.Reserve) > 0 {
		subsidy = pool.Reserve
	}
	pool.Reserve, _ = pool.Reserve.Sub(subsidy)
	pool.Unshared = pool.Unshared.Plus(subsidy).Plus(fees)
	if r.legacy().HeadCounts {
		r.shareByTheHead()
		return
	}

	var units [House + 1]uint64
	var idle []*Validator
	for i := range r.Validators {
		v := &r.Validators[i]
		if m, seated := at.Epoch.Table.Find(v.Address); v.Role == House || seated && present.Has(m) {
			units[v.Role] += r.rewardUnits(v)
		} else {
			v.Rewards, idle = r.Earned(v), append(idle, v)
		}
	}
	if all := senateWeight*units[Senate] + units[House]; all > 0 {
		each := pool.Unshared.Over(all)
		inSenate, _ := each.Times(senateWeight)
		pool.raise(&pool.HouseLevel, each, units[House])
		pool.raise(&pool.SenateLevel, inSenate, units[Senate])
	}
	for _, v := range idle {
		v.Level = pool.SenateLevel
	}
}

// raise gives so much to each of some units.
func (p *Pool) raise(level *coin.Amount, each coin.Amount, units uint64) {
	shared, _ := each.Times(units)
	*level = level.Plus(each)
	p.Owed = p.Owed.Plus(shared)
	p.Unshared, _ = p.Unshared.Sub(shared)
}
