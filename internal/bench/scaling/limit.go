package scaling

import (
	"fmt"
	"math"
	"slices"

	"github.com/dbscp/dbscp/internal/bench/costed"
)

const (
	// Scaling has stopped being near linear where throughput grows by less than this power of the validators.
	stopsBelow = 0.75
	// A resource is the limit if it is the busiest, and busy for this share of the time.
	limitsFrom = 0.4
)

// best returns a design's simulated outcome if there is one, and otherwise the modelled one, which may be nil.
func (p *Point) best(d Design) (o *costed.Outcome, source string) {
	if p.Simulated != nil {
		return p.Simulated[d], "simulated"
	}
	if len(p.Modelled) == 0 {
		return nil, "none"
	}
	return p.Modelled[d], "model"
}

// known returns those of the series that have a figure for a design.
func (r *Result) known(d Design) []*Point {
	return slices.DeleteFunc(r.series(), func(p *Point) bool { o, _ := p.best(d); return o == nil })
}

// limit names what holds a network back.
func limit(o *costed.Outcome) string {
	switch max(o.CPU, o.Loop, o.Upload, o.Waiting, limitsFrom) {
	case o.Waiting:
		return "lost rounds"
	case o.Upload:
		return "the leader's link"
	case o.CPU:
		return fmt.Sprintf("CPU, most on %v", costed.Use(slices.Index(o.CPUBy[:], slices.Max(o.CPUBy[:]))))
	case o.Loop:
		return "the event loop"
	}
	return "no one resource"
}

// verdict says where a design stops scaling, and why: at the first point that no later one gains
// enough on.
func (r *Result) verdict(d Design) string {
	compare := func(p, later *Point) (size, gain float64) {
		before, _ := p.best(d)
		after, _ := later.best(d)
		return float64(later.Validators) / float64(p.Validators), after.PerSecond / before.PerSecond
	}
	points := r.known(d)
	if len(points) < 2 {
		return fmt.Sprintf("To see where scaling stops with %s parameters, simulate more than one number of --shards.", d)
	}
	for i, next := range points[1:] {
		p := points[i]
		if slices.ContainsFunc(points[i+1:], func(later *Point) bool {
			size, gain := compare(p, later)
			return gain >= math.Pow(size, stopsBelow)
		}) {
			continue
		}
		size, gain := compare(p, next)
		o, source := next.best(d)
		return fmt.Sprintf("With %s parameters, near-linear scaling stops at about %d shards and %d validators (%s): %.2f times the validators, in %d shards, "+
			"give %.2f times the throughput. What limits it there: %s. Of the block time, a leader uploads for %.0f%%, lost rounds take %.0f%%, "+
			"and the cores are busy for %.0f%%; its stages run one after another.", d, p.Shards, p.Validators, source, size, next.Shards, gain, limit(o), 100*o.Upload, 100*o.Waiting, 100*o.CPU)
	}
	last := points[len(points)-1]
	return fmt.Sprintf("With %s parameters, scaling is still near linear at %d shards and %d validators.", d, last.Shards, last.Validators)
}
