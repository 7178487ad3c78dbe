package sim

import (
	"math"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/engine"
)

// forGood is the last epoch of an approval that does not lapse.
const forGood = epoch.Number(math.MaxUint64)

// amendments each change some parameters, within what a run's network and clocks can bear.
var amendments = []func(*run, *hashchain.Params){
	changeBaseFee,
	changeBaseFee,
	changeLead,
	changeBlockSize,
	changeTerm,
	func(r *run, p *hashchain.Params) { p.Subsidy = coin.Coins(r.draw(0, 12)) },
	func(r *run, p *hashchain.Params) { p.SlashPercent = r.draw(1, 100) },
	func(r *run, p *hashchain.Params) { p.MinStorers = r.draw(1, 3) },
	func(r *run, p *hashchain.Params) { p.MinStake = coin.Coins(r.draw(minStake/2, 2*minStake)) },
	func(r *run, p *hashchain.Params) { p.KeyEpochs = r.draw(8, 16) },
	func(r *run, p *hashchain.Params) { p.AllVoteLimit = pick(r, []uint64{0, 4000}) },
	func(r *run, p *hashchain.Params) {
		p.EpochTime, p.MinEpochBlocks = p.EpochTime+epoch.Span(r.draw(0, 500)), r.draw(2, 4)
	},
	func(r *run, p *hashchain.Params) {
		p.RoundTime, p.CollectTime, p.Heartbeat = epoch.Span(r.draw(300, 700)), epoch.Span(r.draw(0, 100)), epoch.Span(r.draw(300, 1000))
		p.Lambda = max(epoch.Span(r.draw(40, 120)), epoch.SpanOf(2*r.shape.latency))
	},
}

func changeBaseFee(r *run, p *hashchain.Params) { p.BaseFee = r.draw(maxBaseFee/16, maxBaseFee) }

// changeLead leaves a safe lead safe.
func changeLead(r *run, p *hashchain.Params) {
	switch {
	case p.Lead >= safeLead:
		p.Lead = r.draw(safeLead, 2*safeLead)
	case p.Lead > 0:
		p.Lead = r.draw(1, 6)
	}
}

// changeBlockSize makes blocks so small that a run's few transfers fill them, or as large as can be.
func changeBlockSize(r *run, p *hashchain.Params) {
	if p.BlockTransactions > 0 {
		p.BlockTransactions = pick(r, []uint64{2, 5, hashchain.MaxBlockTransactions})
	}
}

func changeTerm(r *run, p *hashchain.Params) {
	if p.Term > 0 {
		p.Term = r.draw(2, 4)
	}
}

func (r *run) draw(low, high uint64) uint64 { return low + r.Rand.Uint64N(high-low+1) }

// latestRules returns those that a new plan would replace.
func (r *run) latestRules() hashchain.Params { return r.chain.In(forGood).Params }

// newPlan returns a plan, whose rules the audit then knows.
func (r *run) newPlan(rules hashchain.Params) *hashchain.Plan {
	plan, err := r.chain.Plan(rules)
	r.must(err)
	r.audit.plans[plan.Hash()] = rules.Under(rules.Version())
	r.note("plan %.4x is %+v", plan.Hash().Bytes(), rules)
	return plan
}

// anyPlan mostly moves to the latest protocol, and often changes parameters too.
func (r *run) anyPlan() *hashchain.Plan {
	old := r.latestRules()
	next := old
	if r.Chance(85) {
		next = old.Under(legacy.Latest)
	}
	for next == old || r.Chance(65) {
		pick(r, amendments)(r, &next)
	}
	return r.newPlan(next)
}

// approve has some operators approve a plan up to an epoch, or with nil withdraw.
func (r *run) approve(plan *hashchain.Plan, until epoch.Number, members ...*member) {
	var wish *engine.Wish
	if plan == nil {
		r.note("%v withdraw any approval", members)
	} else {
		wish = &engine.Wish{Plan: *plan, Until: until}
		r.note("%v approve plan %.4x; for good: %t", members, plan.Hash().Bytes(), until == forGood)
	}
	for _, m := range members {
		m.wish = wish
		r.audit.noteWish(m)
		m.tellWish()
	}
}

// tellWish follows each change and each start, since an engine does not store what its operator approves.
func (m *member) tellWish() { m.Do(func(e *engine.Engine) { e.Approve(m.wish) }) }

// motions are the ways in which operators go about a plan.
var motions = []func(*run, *hashchain.Plan){
	(*run).approveInTurn, (*run).approveInTurn, (*run).approveInTurn,
	(*run).approveRivals, (*run).approveAndWithdraw, (*run).approveInShifts, (*run).approveAgainstARiser,
	func(r *run, plan *hashchain.Plan) { r.approve(plan, forGood, r.oneSide()...) }, // mostly too few
}

// planUpgrades spreads a shape's motions over the first part of the storm, so that a switch often falls within it.
func (r *run) planUpgrades() {
	usurped := slices.ContainsFunc(r.members, func(m *member) bool {
		if !m.hostile() {
			return false
		}
		_, usurps := m.puppet.adversary.(*usurper)
		return usurps
	})
	for i := range time.Duration(r.shape.motions) {
		motion := pick(r, motions)
		if usurped && i == 0 && r.Chance(50) { // which leaves it the most to piece together
			motion = (*run).approveInShifts
		}
		r.After(r.Between(0, r.shape.storm/6)+i*r.shape.storm/3, func() { motion(r, r.anyPlan()) })
	}
	r.eachEpoch(func(s *hashchain.State) {
		if s.Pending() != nil {
			r.crowdTheSwitch()
		}
	})
}

// eachEpoch calls a function just after each block that opens an epoch.
func (r *run) eachEpoch(call func(*hashchain.State)) { r.openers = append(r.openers, call) }

// errand does something after a while. The run does not settle before that.
func (r *run) errand(within time.Duration, do func()) {
	r.errands++
	r.After(r.Between(0, within), func() {
		r.errands--
		do()
	})
}

func (r *run) approveInTurn(plan *hashchain.Plan) {
	for _, m := range r.members {
		r.errand(r.chain.EpochTime.Duration()/2, func() { r.approve(plan, forGood, m) })
	}
}

// approveRivals splits the operators between two plans. Often they then agree on the first.
func (r *run) approveRivals(plan *hashchain.Plan) {
	r.approve(plan, forGood, r.members...)
	r.approve(r.anyPlan(), forGood, r.oneSide()...)
	if r.Chance(60) {
		r.errand(2*r.chain.EpochTime.Duration(), func() { r.approveInTurn(plan) })
	}
}

func (r *run) approveAndWithdraw(plan *hashchain.Plan) {
	r.approve(plan, forGood, r.members...)
	r.errand(r.chain.EpochTime.Duration(), func() { r.approve(nil, 0, r.oneSide()...) })
}

// approveInShifts has all approve, but half of them only in this epoch, and the rest only from the next.
func (r *run) approveInShifts(plan *hashchain.Plan) {
	now, half := r.audit.head().Current.Number, len(r.shape.stakes)/2
	r.approve(plan, now, r.members[:half]...)
	r.eachEpoch(func(s *hashchain.State) {
		if s.Current.Number == now+1 {
			r.approve(plan, forGood, r.members[half:]...)
		}
	})
}

// approveAgainstARiser has one validator raise its stake, and all others approve just when only the coming table shows that.
func (r *run) approveAgainstARiser(plan *hashchain.Plan) {
	last := len(r.shape.stakes) - 1
	riser, risen := r.members[last], false
	r.approve(nil, 0, riser)
	r.operate(riser, &epoch.Deposit{}, coin.Coins(3*evenStake))
	r.eachEpoch(func(s *hashchain.State) {
		if address := riser.operator.address; !risen && stakesOf(s.Coming)[address].Coins > stakesOf(s.Current.Table)[address].Coins {
			risen = true
			r.approve(plan, forGood, r.members[:last]...)
		}
	})
}

// crowdTheSwitch fills the last epoch of some rules with what the next must complete, and often has a node miss it.
func (r *run) crowdTheSwitch() {
	c := r.chain
	lasts := max(c.EpochTime+c.Heartbeat/2, epoch.Span(c.MinEpochBlocks)*c.Heartbeat/2).Duration()
	r.After(lasts/2, func() {
		for range 6 {
			r.errand(lasts, r.payAtRandom)
		}
	})
	r.errand(lasts, func() {
		if m := pick(r, r.members); m.operator != nil && r.Chance(50) {
			r.operateAtRandom(m)
		}
	})
	if m := pick(r, r.members); r.Chance(50) {
		r.note("%v lags over the switch", m)
		if r.Chance(50) && r.copiedElsewhere(m) {
			r.wipe(m, r.Chance(70))
		}
		bringBack := r.takeAway(r.anyCrash(), m)
		r.After(lasts, func() { r.errand(lasts, bringBack) })
	}
}
