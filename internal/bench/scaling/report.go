package scaling

import (
	"fmt"
	"math"
	"slices"
	"time"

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
			r.verdict(Safe), r.verdict(Paper),
			fmt.Sprintf("The paper's small committees often draw fewer seats than a quorum, and the shard then waits %v for the next round. "+
				"A short simulation meets few such rounds, so its figures for them scatter; the model takes the mean.", r.config.RoundTime),
			throughput.Reminder(r.network(r.Points[0], Safe).Params.Seats),
		},
	}
	if slices.ContainsFunc(r.Points, func(p *Point) bool { return p.Simulated != nil }) {
		out.Tables = append(out.Tables, r.modelTable())
	}
	if len(r.Checks) > 0 {
		out.Tables = append(out.Tables, r.checksTable())
	}
	out.Tables = append(out.Tables, r.costsTable())
	return out
}

func (r *Result) throughputTable() report.Table {
	t := report.NewTable("throughput", "Transfers a second, not measured",
		"shards", "%d", "validators", "%d", "source", "%s", "safe", "%.0f", "paper", "%.0f", "unsharded", "%.0f", "proof of work (model)", "%.0f")
	for _, p := range r.Points {
		safe, source := p.best(Safe)
		paper, _ := p.best(Paper)
		unsharded, _ := p.best(Unsharded)
		t.Add(p.Shards, p.Validators, source, safe.PerSecond, paper.PerSecond, unsharded.PerSecond, p.ProofOfWork)
	}
	return t
}

func (r *Result) limitsTable() report.Table {
	const percent = report.Percent
	t := report.NewTable("limits", "What holds each network back (times in ms)",
		"design", "%s", "shards", "%d", "validators", "%d", "source", "%s", "block", "%.0f", "shard", "%.0f", "combine", "%.0f", "beacon", "%.0f",
		"upload", percent, "CPU", percent, "loop", percent, "lost rounds", percent, "limit", "%s")
	for _, d := range []Design{Safe, Paper} {
		for _, p := range r.Points {
			o, source := p.best(d)
			simulated := func(figure float64) any {
				if p.Simulated == nil {
					return nil
				}
				return figure
			}
			t.Add(string(d), p.Shards, p.Validators, source, o.BlockTime,
				simulated(o.Stages[engine.StageShard]), simulated(o.Stages[engine.StageCombine]), simulated(o.Stages[engine.StageBeacon]),
				o.Upload, o.CPU, simulated(o.Loop), o.Waiting, limit(o))
		}
	}
	return t
}

func (r *Result) modelTable() report.Table {
	t := report.NewTable("model", fmt.Sprintf("The model's error on the simulated points (one factor, %.2f, is fitted to safe and unsharded)", r.ModelFactor),
		"shards", "%d", "validators", "%d", "safe", report.Percent, "paper", report.Percent, "unsharded", report.Percent)
	for _, p := range r.Points {
		if off := func(d Design) float64 { return p.Modelled[d].PerSecond/p.Simulated[d].PerSecond - 1 }; p.Simulated != nil {
			t.Add(p.Shards, p.Validators, off(Safe), off(Paper), off(Unsharded))
		}
	}
	return t
}

func (r *Result) checksTable() report.Table {
	t := report.NewTable("checks", fmt.Sprintf("The simulation against real nodes, all on %d shared cores", r.Hardware.Cores),
		"shards", "%d", "validators", "%d", "per tx block", "%d", "measured/s", "%.0f", "simulated/s", "%.0f", "error", report.Percent,
		fmt.Sprintf("within %.0f%%", 100*checkGoal), "%v", "measured CPU µs", "%.0f", "simulated CPU µs", "%.0f")
	for _, c := range r.Checks {
		t.Add(c.Shards, c.Validators, c.BlockTransfers, c.Measured, c.Simulated, c.Error, c.WithinGoal, c.MeasuredCPU, c.SimulatedCPU)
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
		{"transfer: recover its sender", c.Recover}, {"transfer: admit at a storer", c.Admit}, {"transfer: build", c.Build},
		{"transfer: execute at a storer", c.Execute}, {"transfer: check from a witness", c.Witnessed}, {"transfer: hold", c.Hold}, {"transfer: store", c.Store},
		{"synced write: CPU", c.SyncCPU}, {"synced write: wait", c.SyncWait}, {"message, at each end", c.Message}, {"kilobyte, at each end", c.Kilobyte},
	} {
		t.Add(row.name, float64(row.cost)/float64(time.Microsecond))
	}
	return t
}

// lines returns each design's simulated throughput and, where that ends, the model's, up to a size.
func (r *Result) lines(most int) (lines []report.Series) {
	work := report.Series{Name: "proof of work, model", Modelled: true, Hue: len(designs)}
	for hue, d := range designs {
		simulated := report.Series{Name: legends[d] + ", simulated", Hue: hue}
		modelled, needed := report.Series{Name: legends[d] + ", model", Modelled: true, Hue: hue}, false
		for i, p := range r.series() {
			if p.Validators > most && i > 0 {
				break
			}
			if modelled.Add(float64(p.Validators), p.Modelled[d].PerSecond); p.Simulated == nil {
				needed = true
			} else {
				simulated.Add(float64(p.Validators), p.Simulated[d].PerSecond)
			}
			if d == Unsharded {
				work.Add(float64(p.Validators), p.ProofOfWork)
			}
		}
		if lines = append(lines, simulated); needed {
			lines = append(lines, modelled)
		}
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
		if larger.Validators <= paperValidators {
			p = larger
		}
	}
	chart := report.Chart{
		Name: "figure-15", Title: fmt.Sprintf("Figure 15: time to process, %d shards and %d validators (not measured)", p.Shards, p.Validators),
		X: "thousands of transfers, three quarters cross-shard", Y: "seconds",
	}
	for hue, d := range designs {
		o, source := p.best(d)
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
