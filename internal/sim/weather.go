package sim

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/sim/world"
)

// weather is the state of the network.
type weather struct {
	loss, repeats int           // percent
	delay         time.Duration // the most that is added to a hop
	cuts          []*cut
	// schedule, if set, has the last word on each hop.
	schedule func(world.Hop, world.Fate) world.Fate
}

// cut is a partition. Nothing gets out of its side, and unless it is one-way nothing gets in.
type cut struct {
	inside map[*world.Node]bool
	oneWay bool
}

func (r *run) open(from, to *world.Node) bool {
	for _, c := range r.weather.cuts {
		if c.inside[from] != c.inside[to] && (c.inside[from] || !c.oneWay) {
			return false
		}
	}
	return true
}

// partition cuts some members off from the rest, until the function that it returns is called.
func (r *run) partition(oneWay bool, side ...*member) (heal func()) {
	c := &cut{map[*world.Node]bool{}, oneWay}
	for _, m := range side {
		c.inside[m.Node] = true
	}
	r.note("%v cut off from the rest; one way: %t", side, oneWay)
	r.weather.cuts = append(r.weather.cuts, c)
	r.Rewire()
	return func() {
		r.weather.cuts = slices.DeleteFunc(r.weather.cuts, func(other *cut) bool { return other == c })
		r.Rewire()
	}
}

// transit draws each hop's delay by itself, which also reorders messages.
func (r *run) transit(h world.Hop) world.Fate {
	w := &r.weather
	fate := world.Fate{
		Lost:  r.Chance(w.loss),
		Delay: r.Between(r.shape.latency/8, r.shape.latency+w.delay+r.members[h.From.Index].lag+r.members[h.To.Index].lag),
	}
	if r.Chance(w.repeats) {
		fate.Again = r.Between(1, r.chain.RoundTime.Duration()*4)
	}
	if w.schedule != nil {
		return w.schedule(h, fate)
	}
	return fate
}

// jobDelay is mostly short. Now and then, while it is stormy, a job outlasts a step of consensus.
func (r *run) jobDelay(n *world.Node) time.Duration {
	if !r.calm && r.shape.faults > 0 && r.Chance(2) {
		return r.Between(0, r.chain.RoundTime.Duration()/2)
	}
	return r.Between(0, 2*time.Millisecond+r.members[n.Index].lag/4)
}

// skewClock sets a member's clock so that no two differ by more than max_clock_skew.
func (r *run) skewClock(m *member) {
	skew := r.shape.params.MaxClockSkew.Duration()
	m.Skew = r.Between(0, skew) - skew/2
}
