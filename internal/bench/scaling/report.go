package scaling

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/throughput"
	"github.com/dbscp/dbscp/internal/engine"
)

// paperValidators is the size of the paper's largest network.
const paperValidators = 20 * validatorsPerShard

var legends = map[Design]string{Safe: "safe committees", Paper: "the paper's unsafe committees", Unsharded: "one unsharded chain"}

// Report lays the result out.
func (r *Result) Report() *report.Report {
	h := r.config.Hardware
	out := &report.Report{
		Name: "scaling", Title: "Throughput by shards and validators: simulated and modelled", Record: r.Record,
		Tables: []report.Table{r.throughputTable(), r.limitsTable()},
		Charts: []report.Chart{r.figure11(), r.figure15(), r.growthChart()},
		Notes: []string{
			fmt.Sprintf("These figures are not measured. Simulated ones come from real engines on a simulated clock, with this machine's costs, "+
				"and for each node %d cores, a disk and a link of %g Mbit/s with %v of latency. Blocks hold %d transfers, three quarters cross-shard. "+
				"Modelled ones, and proof of work, come from formulas on the same costs.", h.Cores, h.Megabit, h.Latency, r.config.BlockTransfers),
			fmt.Sprintf("The model gives a figure only up to %d validators, and only where it is within %.0f%% of a simulation with at least half as many. "+
				"To fill a gap, raise --simulate.", link.Neighbours+1, 100*tolerance),
		},
	}
	for _, d := range r.config.Designs {
		if d != Unsharded {
			out.Notes = append(out.Notes, r.verdict(d))
		}
		if d == Paper {
			out.Notes = append(out.Notes, fmt.Sprintf("The paper's small committees often draw fewer seats than a quorum, and the shard then waits %v for the next round. "+
				"A short simulation meets few such rounds, so its figures for them scatter; the model takes the mean.", r.config.RoundTime))
		}
	}
	out.Notes = append(out.Notes, throughput.Reminder(r.network(r.Points[0], Safe).Params))
	if slices.ContainsFunc(r.Points, func(p *Point) bool { return len(p.modelError) > 0 }) {
		out.Tables = append(out.Tables, r.modelTable())
	}
	if len(r.Checks) > 0 {
		out.Tables = append(out.Tables, r.checksTable())
	}
	if slices.ContainsFunc(r.Checks, func(c Check) bool { return !c.WithinGoal && c.Busy < 1/(1+tolerance) }) {
		out.Notes = append(out.Notes, "A real run had the cores for too little of the time to match its simulation. "+
			"If other programs were running, only its CPU per transfer can be compared: repeat it on an idle machine.")
	}
	out.Tables = append(out.Tables, r.costsTable())
	return out
}

func (r *Result) throughputTable() report.Table {
	t := report.NewTable("throughput", "Transfers a second, not measured",
		"shards", "%d", "validators", "%d", "source", "%s", "safe", "%.0f", "paper", "%.0f", "unsharded", "%.0f", "proof of work (model)", "%.0f")
	for _, p := range r.Points {
		_, source := p.best(Safe)
		rate := func(d Design) any {
			if o, _ := p.best(d); o != nil {
				return o.PerSecond
			}
			return nil
		}
		t.Add(p.Shards, p.Validators, source, rate(Safe), rate(Paper), rate(Unsharded), p.ProofOfWork)
	}
	return t
}

func (r *Result) limitsTable() report.Table {
	const percent = report.Percent
	t := report.NewTable("limits", "What holds each network back (times in ms)",
		"design", "%s", "shards", "%d", "validators", "%d", "source", "%s", "block", "%.0f", "shard", "%.0f", "combine", "%.0f", "beacon", "%.0f",
		"upload", percent, "CPU", percent, "loop", percent, "lost rounds", percent, "limit", "%s", "checkers", "%.1f", "dials", "%.1f")
	for _, d := range []Design{Safe, Paper} {
		for _, p := range r.Points {
			o, source := p.best(d)
			if o == nil {
				continue
			}
			simulated := func(figure float64) any {
				if p.Simulated == nil {
					return nil
				}
				return figure
			}
			t.Add(string(d), p.Shards, p.Validators, source, o.BlockTime,
				simulated(o.Stages[engine.StageShard]), simulated(o.Stages[engine.StageCombine]), simulated(o.Stages[engine.StageBeacon]),
				o.Upload, o.CPU, simulated(o.Loop), o.Waiting, limit(o), simulated(o.Checkers), simulated(o.Dials))
		}
	}
	return t
}

func (r *Result) modelTable() report.Table {
	t := report.NewTable("model", fmt.Sprintf("The model's error on the simulated points (one factor, %.2f, is fitted to safe and unsharded)", r.ModelFactor),
		"shards", "%d", "validators", "%d", "safe", report.Percent, "paper", report.Percent, "unsharded", report.Percent)
	for _, p := range r.Points {
		off := func(d Design) any {
			if off, ok := p.modelError[d]; ok {
				return off
			}
			return nil
		}
		if len(p.modelError) > 0 {
			t.Add(p.Shards, p.Validators, off(Safe), off(Paper), off(Unsharded))
		}
	}
	return t
}

func (r *Result) checksTable() report.Table {
	t := report.NewTable("checks", fmt.Sprintf("The simulation against the steady part of real runs, all on %d shared cores", r.Hardware.Cores),
		"shards", "%d", "validators", "%d", "per tx block", "%d", "measured/s", "%.0f", "simulated/s", "%.0f", "error", report.Percent,
		fmt.Sprintf("within %.0f%%", 100*tolerance), "%v", "measured CPU µs", "%.0f", "simulated CPU µs", "%.0f", "CPU error", report.Percent,
		"cores busy", report.Percent, "whole run/s", "%.0f")
	for _, c := range r.Checks {
		t.Add(c.Shards, c.Validators, c.BlockTransfers, c.Measured, c.Simulated, c.Error, c.WithinGoal, c.MeasuredCPU, c.SimulatedCPU, c.CPUError, c.Busy, c.WholeRun)
	}
	return t
}

func (r *Result) costsTable() report.Table {
	t, c := report.NewTable("costs", "This machine's costs, measured", "operation", "%s", "µs", "%.1f"), r.Costs
	for _, row := range []struct {
		name string
		cost time.Duration
	}{
		{"BLS: sign", c.Sign}, {"BLS: verify", c.Verify}, {"BLS: add a signature", c.AddSig}, {"VRF: prove", c.Prove}, {"VRF: verify", c.VerifyProof},
		{"transfer: recover its sender", c.Recover}, {"transfer: admit at a storer", c.Admit}, {"transfer: build, with its witness", c.Build},
		{"transfer: execute at a storer", c.Execute}, {"transfer: check from a witness", c.Witnessed}, {"transfer: hold", c.Hold}, {"transfer: store", c.Store},
		{"transfer: into the mempool", c.Pool}, {"transfer: out of the mempool", c.Settle}, {"transfer: its relay's bundle", c.Credit},
		{"transfer: in the background", c.Background}, {"synced write: wait for a megabyte", c.MegabyteWait},
		{"synced write: CPU", c.SyncCPU}, {"synced write: wait", c.SyncWait}, {"message, at each end", c.Message}, {"kilobyte, at each end", c.Kilobyte},
	} {
		t.Add(row.name, float64(row.cost)/float64(time.Microsecond))
	}
	return t
}

// lines returns each design's simulated throughput and, where that ends, the model's, up to a size.
func (r *Result) lines(most int) (lines []report.Series) {
	points := r.series()
	points = slices.DeleteFunc(slices.Clone(points), func(p *Point) bool { return p.Validators > most && p != points[0] })
	for hue, d := range Designs {
		simulated := report.Series{Name: legends[d] + ", simulated", Hue: hue}
		modelled, needed := report.Series{Name: legends[d] + ", model", Modelled: true, Hue: hue}, false
		for _, p := range points {
			if o := p.Simulated[d]; o != nil {
				simulated.Add(float64(p.Validators), o.PerSecond)
			}
			if o := p.Modelled[d]; o != nil {
				modelled.Add(float64(p.Validators), o.PerSecond)
				needed = needed || p.Simulated == nil
			}
		}
		if lines = append(lines, simulated); needed {
			lines = append(lines, modelled)
		}
	}
	work := report.Series{Name: "proof of work, model", Modelled: true, Hue: len(Designs)}
	for _, p := range points {
		work.Add(float64(p.Validators), p.ProofOfWork)
	}
	return append(lines, work)
}

func (r *Result) figure11() report.Chart {
	return report.Chart{
		Name: "figure-11", Title: "Figure 11: throughput (not measured)", X: "validators, 5 a shard", Y: "transfers a second", Series: r.lines(paperValidators),
	}
}

func (r *Result) growthChart() report.Chart {
	return report.Chart{
		Name: "growth", Title: "Where scaling stops (not measured)", LogX: true, LogY: true,
		X: "validators, 5 a shard", Y: "transfers a second", Series: r.lines(math.MaxInt),
	}
}

// figure15 is for the largest network within the paper's sizes.
func (r *Result) figure15() report.Chart {
	p := r.Points[0]
	for _, larger := range r.series() {
		if _, source := larger.best(Safe); larger.Validators <= paperValidators && source != "none" {
			p = larger
		}
	}
	chart := report.Chart{
		Name: "figure-15", Title: fmt.Sprintf("Figure 15: time to process, %d shards and %d validators (not measured)", p.Shards, p.Validators),
		X: "thousands of transfers, three quarters cross-shard", Y: "seconds",
	}
	for hue, d := range Designs {
		o, source := p.best(d)
		if o == nil {
			continue
		}
		line := report.Series{Name: fmt.Sprintf("%s, from its steady rate (%s)", legends[d], source), Modelled: true, Hue: hue}
		for thousands := 100.0; thousands <= 500; thousands += 100 {
			line.Add(thousands, timeFor(o, 1000*thousands))
		}
		chart.Series = append(chart.Series, line)
	}
	return chart
}

// timeFor returns the seconds until some transfers are final, and one block later credited.
func timeFor(o *costed.Outcome, transfers float64) float64 {
	return transfers/o.PerSecond + o.BlockTime/1000
}
