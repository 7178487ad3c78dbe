package scaling

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/costed"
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
