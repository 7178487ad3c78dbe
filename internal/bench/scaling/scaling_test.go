package scaling

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/costs"
)

func TestScalingStopsWhereNoLaterPointGainsEnough(t *testing.T) {
	r := &Result{}
	for i, perSecond := range []float64{100, 90, 400, 450, 300} { // the dip at 20 validators recovers
		o := map[Design]*costed.Outcome{Safe: {PerSecond: perSecond, Upload: 0.7, CPU: 0.5}}
		if r.Points = append(r.Points, &Point{Shards: 2 << i, Validators: 10 << i, Modelled: o}); i < 3 {
			r.Points[i].Simulated = o
		}
	}
	got := r.verdict(Safe)
	if !strings.Contains(got, "8 shards and 40 validators (model)") || !strings.Contains(got, "the leader's link") {
		t.Error(got)
	}
	if r.Points = r.Points[:1]; strings.Contains(r.verdict(Safe), "linear") {
		t.Error("one point was taken for a trend")
	}
}

func TestOnlyThePapersCommitteesLoseRounds(t *testing.T) {
	r, p := &Result{config: Config{RoundTime: time.Second}}, &Point{Shards: 4, Validators: 20}
	const short = 0.0663 // the chance of at most 10 seats from 150 shares, each seated with a chance of 16/150
	if got, want := newModel(r.network(p, Paper)).waiting(), 2*short/(1-short); math.Abs(got-want) > 0.002 {
		t.Errorf("a block waits %v s, want %v", got, want)
	}
	if got := newModel(r.network(p, Safe)).waiting(); got > 1e-4 {
		t.Errorf("with safe committees a block waits %v s", got)
	}
}

func TestTheModelGivesAFigureOnlyNearASimulationThatItMatches(t *testing.T) {
	hardware := costed.Hardware{Cores: 4, Megabit: 1000, Latency: 10 * time.Millisecond}
	config := Config{Shards: []int{4, 8, 16, 25, 26}, Designs: []Design{Safe, Paper}, Hardware: hardware, BlockTransfers: 2048, RoundTime: time.Second}
	r := &Result{config: config, Points: config.points(), Costs: &costs.Costs{Execute: time.Microsecond}}
	simulate := func(p *Point) {
		safe, paper := newModel(r.network(p, Safe)).outcome(1), newModel(r.network(p, Paper)).outcome(1)
		paper.PerSecond /= 1.3
		p.Simulated = map[Design]*costed.Outcome{Safe: safe, Paper: paper}
	}
	check := func(modelled int) {
		t.Helper()
		r.fit()
		for i, p := range r.Points {
			if (p.Modelled[Safe] != nil) != (i < modelled) || p.Modelled[Paper] != nil {
				t.Errorf("%d validators have %v", p.Validators, p.Modelled)
			}
		}
	}
	check(0)
	simulate(r.Points[0])
	check(2)
	simulate(r.Points[2])
	check(4) // 130 validators are no clique
}
