package consensus

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/report"
)

// measure is a figure of a run, of which less is better.
type measure struct {
	name string
	of   func(Run) float64
}

var (
	median   = measure{"median time to finality", func(r Run) float64 { return r.P50 }}
	tail     = measure{"99th percentile of finality", func(r Run) float64 { return r.P99 }}
	messages = measure{"messages per block", func(r Run) float64 { return r.Messages }}
	traffic  = measure{"kilobytes per block", func(r Run) float64 { return r.Bytes / 1000 }}
	rate     = measure{"messages a second", func(r Run) float64 { return r.PerSecond }}
	forks    = measure{"forks", func(r Run) float64 { return float64(r.Forks) }}
	recovery = measure{"time to recover", func(r Run) float64 {
		if r.Recovery == nil {
			return math.Inf(1)
		}
		return *r.Recovery
	}}
)

// Report lays the result out.
func (r *Result) Report() *report.Report {
	const ms = "milliseconds"
	return &report.Report{
		Name: "consensus", Title: "Caravel and its rivals", Record: r.Record, Tables: r.tables(),
		Charts: []report.Chart{
			r.chart("finality-calm", "Median time to finality, calm", ms, Calm, median),
			r.chart("finality-silent", "Median time to finality, a quarter silent", ms, Silent, median),
			r.chart("finality-equivocate", "Median time to finality, a quarter equivocating", ms, Equivocate, median),
			r.chart("tail-equivocate", "99th percentile of finality, a quarter equivocating", ms, Equivocate, tail),
			r.chart("recovery", "Time to recover from a partition", ms, Partition, recovery),
			r.chart("messages", "Messages per block, calm", "messages", Calm, messages),
			r.chart("bytes", "Bytes per block, calm", "kilobytes", Calm, traffic),
		},
		Notes: append([]string{
			fmt.Sprintf("Every figure is simulated. Each validator has one core and %d Mbit/s, and is about %v from the others. "+
				"Work comes every %v on average, and finality counts from then. A partition parts two halves for %v in every %v. "+
				"Work that is never final counts until the run ends, as unfinished.",
				arena.Megabit, arena.Latency, arena.WorkInterval, arena.CutLength, arena.CutPeriod),
			"One search tuned each engine for the least mean time to finality over the four scenarios, passing over any timer that forked. " +
				"The timer is Caravel's λ, a phase of RPoS, a stage of Credits, or a slot of cyclical voting.",
			"The rivals are our readings of Ultrain's RPoS, the Credits consensus, and \"A Chain-based Consensus Algorithm Using Cyclical " +
				"Voting Process\", which names patent application 202110495622.6. They are for study; docs/consensus.md lists the readings.",
			"A run without a fork proves no safety. Caravel's rests on no timing; each rival, as we read it, can fork if messages are late enough.",
		}, r.losses()...),
	}
}

func (r *Result) tables() []report.Table {
	runs := report.NewTable("runs", "Each run, simulated", "engine", "%s", "validators", "%d", "scenario", "%s", "blocks", "%d",
		"finality ms p50", "%.0f", "p99", "%.0f", "unfinished", report.Percent, "messages/block", "%.0f", "bytes/block", "%.0f", "messages/s", "%.0f",
		"recover ms", "%.0f", "forks", "%d")
	timers := report.NewTable("timers", "The tuned timers", "engine", "%s", "validators", "%d", "timer ms", "%d", "blocks in a cycle", "%d")
	for _, run := range r.Runs {
		var recovered, cycle any
		if run.Recovery != nil {
			recovered = *run.Recovery
		}
		if run.Cycle > 0 {
			cycle = run.Cycle
		}
		runs.Add(run.Engine, run.Validators, run.Scenario, run.Blocks, run.P50, run.P99, run.Unfinished, run.Messages, run.Bytes, run.PerSecond, recovered, run.Forks)
		if run.Scenario == Calm {
			timers.Add(run.Engine, run.Validators, run.Milliseconds, cycle)
		}
	}
	claims := report.NewTable("claims", "The claims, simulated", "engine", "%s", "claim", "%s", "run", "%s", "found", "%s", "verdict", "%s")
	for _, c := range r.Claims {
		verdict := "refuted"
		if c.Holds {
			verdict = "holds"
		}
		claims.Add(c.Engine, c.Claim, c.Run, c.Found, verdict)
	}
	return []report.Table{runs, timers, claims}
}

func (r *Result) chart(name, title, unit, scenario string, m measure) report.Chart {
	c := report.Chart{Name: name, Title: title + " (simulated)", X: "validators", Y: unit, LogX: true, LogY: m.name == messages.name || m.name == traffic.name}
	for hue, engine := range Engines {
		s := report.Series{Name: engine, Hue: hue}
		for _, run := range r.Runs {
			if run.Engine == engine && run.Scenario == scenario && !math.IsInf(m.of(run), 0) {
				s.Add(float64(run.Validators), m.of(run))
			}
		}
		if len(s.X) > 0 {
			c.Series = append(c.Series, s)
		}
	}
	return c
}

// losses names, for each measure, the rivals that beat Caravel in any run.
func (r *Result) losses() (notes []string) {
	for _, m := range []measure{median, tail, messages, traffic, rate, recovery, forks} {
		var winners []string
		for _, rival := range Engines {
			if won, met := r.duel(rival, m); won > 0 {
				winners = append(winners, fmt.Sprintf("to %s in %d of %d runs", rival, won, met))
			}
		}
		if len(winners) > 0 {
			notes = append(notes, fmt.Sprintf("Caravel loses on %s: %s.", m.name, strings.Join(winners, ", ")))
		}
	}
	return notes
}

func (r *Result) duel(rival string, m measure) (won, met int) {
	for _, theirs := range r.Runs {
		ours := slices.IndexFunc(r.Runs, func(run Run) bool {
			return run.Engine == Caravel && run.Validators == theirs.Validators && run.Scenario == theirs.Scenario
		})
		if theirs.Engine != rival || ours < 0 || m.name == recovery.name && theirs.Scenario != Partition {
			continue
		}
		if met++; m.of(theirs) < m.of(r.Runs[ours]) {
			won++
		}
	}
	return won, met
}
