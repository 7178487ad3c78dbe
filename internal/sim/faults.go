package sim

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

// fault begins something bad, and returns how to mend it, or nil if it is over at once.
type fault struct {
	name  string
	begin func(*run) (mend func())
}

var faults = []fault{
	{"loss", func(r *run) func() { return raise(&r.weather.loss, 5+r.Rand.IntN(35)) }},
	{"duplicates", func(r *run) func() { return raise(&r.weather.repeats, 10+r.Rand.IntN(40)) }},
	{"delay", func(r *run) func() { return raise(&r.weather.delay, r.Between(0, 2*r.chain.RoundTime.Duration())) }},
	{"a slow node", func(r *run) func() {
		return raise(&pick(r, r.members).lag, r.Between(0, 4*r.chain.RoundTime.Duration()))
	}},
	{"a partition", func(r *run) func() { return r.partition(false, r.oneSide()...) }},
	{"a one-way partition", func(r *run) func() { return r.partition(true, r.oneSide()...) }},
	{"a step of every clock", (*run).stepClocks},
	{"crashes at any effect", (*run).lightFuses},
	{"crashes at any effect", (*run).lightFuses},
	{"a crash of every node", func(r *run) func() {
		r.After(r.Between(0, maxRestartDelay), r.takeAway(r.anyCrash(), r.members...))
		return nil
	}},
	{"a node away", func(r *run) func() { return r.takeAway(r.anyCrash(), pick(r, r.members)) }},
	{"a shard's storers away", func(r *run) func() {
		return r.takeAway(r.anyCrash(), r.storers(shard.ID(r.Rand.IntN(r.chain.Shards.Creation())))...)
	}},
	{"a full disk", func(r *run) func() {
		m := pick(r, r.members)
		m.DiskFull = true
		return func() { m.DiskFull = false }
	}},
	{"a wiped database", func(r *run) func() {
		if m := pick(r, r.members); r.copiedElsewhere(m) {
			r.wipe(m, r.Chance(60))
		}
		return nil
	}},
	{"a change of history", func(r *run) func() {
		m := pick(r, r.members)
		r.errand(4*r.chain.EpochTime.Duration(), func() {
			m.prunes = !m.prunes
			r.note("%v prunes: %t", m, m.prunes)
			m.Crash(world.ErrKilled)
		})
		return nil
	}},
	{"a lost home", func(r *run) func() {
		if m := pick(r, r.members); r.mayLoseHome(m) {
			r.loseHome(m, r.Chance(60))
		}
		return nil
	}},
	{"damage to an archive", (*run).damageAnArchive},
	{"damage to an archive", (*run).damageAnArchive},
}

// planFaults draws a run's faults from a few kinds only, so that each kind sometimes comes thick and fast.
func (r *run) planFaults() {
	var kinds []fault
	for range 1 + r.Rand.IntN(len(faults)) {
		kinds = append(kinds, pick(r, faults))
	}
	for range r.shape.faults {
		f, start := pick(r, kinds), r.Between(0, r.shape.storm-time.Millisecond)
		longest := r.chain.RoundTime.Duration() * 4
		if r.Chance(25) {
			longest = r.chain.EpochTime.Duration() * 4
		}
		r.planFault(f, start, min(r.Between(0, longest), r.shape.storm-start))
	}
}

func (r *run) planFault(f fault, start, lasts time.Duration) {
	r.After(start, func() {
		r.note("fault: %s", f.name)
		if mend := f.begin(r); mend != nil {
			r.After(lasts, func() {
				r.note("mended: %s", f.name)
				mend()
			})
		}
	})
}

func raise[N int | time.Duration](level *N, by N) (lower func()) {
	*level += by
	return func() { *level -= by }
}

func (r *run) anyCrash() error { return pick(r, []error{world.ErrKilled, world.ErrPowerCut}) }

// oneSide draws some of the members. It parts twins.
func (r *run) oneSide() (side []*member) {
	percent := pick(r, []int{20, 50, 80})
	for _, m := range r.members {
		if first := r.memberOf(m.Peer); first == m && r.Chance(percent) || first != m && !slices.Contains(side, first) {
			side = append(side, m)
		}
	}
	return side
}

func (r *run) stepClocks() func() {
	for _, m := range r.members {
		r.skewClock(m)
	}
	return nil
}

func (r *run) lightFuses() (putOut func()) {
	var lit []*member
	for range 1 + r.Rand.IntN(3) {
		lit = append(lit, pick(r, r.members))
		lit[len(lit)-1].CrashAt(1+r.Rand.IntN(40), r.anyCrash())
	}
	return func() {
		for _, m := range lit {
			m.CrashAt(0, nil)
		}
	}
}
