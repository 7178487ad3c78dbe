package consensus

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/credits"
	"github.com/dbscp/dbscp/internal/bench/report"
)

// Claim is something that an engine's paper says, and a run that tries it.
type Claim struct {
	Engine string `json:"engine"`
	Claim  string `json:"claim"`
	Run    string `json:"run"`
	Found  string `json:"found"`
	Holds  bool   `json:"holds"`
}

const majorityClaim = "a majority of trusted nodes suffices"

// docket collects one engine's claims, and the first error of their runs.
type docket struct {
	seed   uint64
	ctx    context.Context
	engine string
	claims []Claim
	err    error
}

// tryClaims goes by the seed alone. Its timers are patient, so that no claim fails for haste.
func tryClaims(ctx context.Context, engine string, seed uint64) ([]Claim, error) {
	d := &docket{seed: seed, ctx: ctx, engine: engine}
	switch d.engine {
	case RPoS:
		d.blocksMade()
	case Credits:
		d.majoritySuffices()
	case Cyclical:
		d.finalityInCycles()
	}
	s := scenario(Equivocate, 16, time.Minute, d.seed)
	s.Partition = true
	o := d.run(s, Timers{Milliseconds: 250, Cycle: 10})
	claim := "no fork"
	if d.engine == Credits {
		claim = majorityClaim
	}
	d.add(claim, fmt.Sprintf("%d validators, a quarter equivocating across partitions", s.Validators), o.Forks == 0, "%d of %d heights forked", o.Forks, o.Blocks)
	return d.claims, d.err
}

func (d *docket) run(s arena.Scenario, timers Timers) *arena.Outcome {
	o, err := arena.Run(d.ctx, s, machines(d.engine, timers))
	d.err = cmp.Or(d.err, err)
	return cmp.Or(o, &arena.Outcome{})
}

func (d *docket) add(claim, run string, holds bool, found string, figures ...any) {
	d.claims = append(d.claims, Claim{d.engine, claim, run, fmt.Sprintf(found, figures...), holds})
}

// blocksMade runs the quicker of the two settings that Ultrain deployed, for enough blocks to tell.
func (d *docket) blocksMade() {
	const validators, blocks, claimed = 16, 3000, 0.999
	timers := Timers{Milliseconds: 1000}
	for _, name := range []string{Calm, Silent} {
		o := d.run(scenario(name, validators, blocks*2*timers.timer(), d.seed), timers)
		made := float64(o.Blocks-o.Empty) / float64(max(o.Blocks, 1))
		d.add("over 99.9% of blocks made", fmt.Sprintf("%d validators, 2 s blocks, %s", validators, name), made > claimed, "%.2f%% of %d", 100*made, o.Blocks)
	}
}

// majoritySuffices silences all but a bare majority of the first trusted nodes, so nobody can replace the rest.
func (d *docket) majoritySuffices() {
	const validators = 16
	s, trusted := scenario(Calm, validators, time.Minute, d.seed), credits.Trusted(validators)
	live := trusted/2 + 1
	for id := live; id < validators; id++ {
		s.Silent = append(s.Silent, arena.ID(id))
	}
	o := d.run(s, Timers{Milliseconds: 250})
	d.add(majorityClaim, fmt.Sprintf("%d validators, all silent but %d of the %d trusted", validators, live, trusted),
		o.Unfinished == 0 && o.Forks == 0, "%d blocks, %d forks", o.Blocks, o.Forks)
}

// finalityInCycles runs the paper's cycle, with slots so long that the network's delay hardly counts.
func (d *docket) finalityInCycles() {
	const validators, cycles, nearly = 60, 30, 0.1
	timers := Timers{Milliseconds: 1000, Cycle: 10}
	for _, name := range []string{Calm, Silent, Equivocate} {
		o := d.run(scenario(name, validators, time.Duration(cycles*timers.Cycle)*timers.timer(), d.seed), timers)
		cycle := o.Elapsed.Seconds() * float64(timers.Cycle) / float64(max(o.Blocks, 1)) // it is counted in blocks, which missed slots slow
		usual, longest := report.Percentile(o.Settling, 50).Seconds()/cycle, report.Percentile(o.Settling, 100).Seconds()/cycle
		run := fmt.Sprintf("%d validators, cycles of %d blocks, %s", validators, timers.Cycle, name)
		if name == Calm {
			d.add("final in about 2/3 of a cycle", run, usual > 2.0/3-nearly && usual < 2.0/3+nearly, "median %.2f cycles", usual)
		}
		d.add("final in under two cycles", run, o.Blocks > 0 && longest < 2, "median %.2f, longest %.2f cycles", usual, longest)
	}
}
