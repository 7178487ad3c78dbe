package load

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/dbscp/dbscp/internal/bench/report"
)

// Result is what a run found.
type Result struct {
	Rate      float64 `json:"rate"`
	Transfers int     `json:"transfers"` // that became final
	// PerSecond is over the duration, or from the first finality to the last if that is longer.
	PerSecond float64 `json:"transfers_per_second"`
	// Latencies count from when a transfer was due. An unfinished one counts until the run gave up.
	P50        float64 `json:"latency_ms_p50"`
	P99        float64 `json:"latency_ms_p99"`
	Worst      float64 `json:"latency_ms_max"`
	CrossShard int     `json:"cross_shard"`
	Skipped    int     `json:"skipped"`    // never sent, as too many were waiting
	Unfinished int     `json:"unfinished"` // sent, and not seen to be final
	Repeated   int     `json:"repeated"`   // sent again, after a refusal or a silence

	Mismatches  int        `json:"mismatches"`
	Examples    []Mismatch `json:"mismatch_examples,omitempty"`
	Generator   Generator  `json:"generator"`
	Nodes       []Node     `json:"nodes"`
	Unreachable []string   `json:"unreachable,omitempty"` // at the start, and so not used
	report.Record

	tally *tally
}

// Generator is how this process coped.
type Generator struct {
	KeptUp   bool    `json:"kept_up"` // at most one transfer in a hundred was late
	Late     int     `json:"late"`
	Lateness float64 `json:"lateness_ms_max"`
	CPUCores float64 `json:"cpu_cores"`
}

func newResult(config Config, net *network, t *tally) *Result {
	all := append(t.latencies, t.abandoned...)
	slices.Sort(all)
	percentile := func(percent int) float64 { return report.Milliseconds(report.Percentile(all, percent)) }
	r := &Result{
		Rate: config.Rate, Transfers: len(t.latencies), P50: percentile(50), P99: percentile(99), Worst: percentile(100),
		PerSecond:  float64(len(t.latencies)) / max(config.Duration, t.lastFinal.Sub(t.firstFinal)).Seconds(),
		CrossShard: t.crossShard, Skipped: t.skipped, Unfinished: len(t.abandoned), Repeated: t.repeated,
		Generator: Generator{100*t.late <= len(all), t.late, report.Milliseconds(t.worstLateness), t.generatorCPU.Seconds() / t.wallClock.Seconds()},
		tally:     t,
	}
	t.latencies = all
	for _, url := range net.Unreachable {
		r.Unreachable = append(r.Unreachable, redacted(url))
	}
	r.Record = report.NewRecord(struct {
		Config
		Duration string `json:"duration"`
		Genesis  string `json:"genesis"`
		Shards   int    `json:"shards"`
	}{config, config.Duration.String(), net.Genesis.Hex(), int(net.Shards)}, config.Seed)
	return r
}

// Warnings returns what a reader must know before trusting the figures.
func (r *Result) Warnings() (warnings []string) {
	warn := func(when bool, format string, args ...any) {
		if when {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	warn(!r.Generator.KeptUp, "The generator could not keep up: %d transfers were signed over %v after they were due, and the latencies include that. "+
		"Give it more cores, or share the rate among several.", r.Generator.Late, maxLateness)
	warn(r.Skipped > 0, "%d transfers were skipped, as too many were waiting to be final. The latencies leave them out, and so are too low.", r.Skipped)
	for _, url := range r.Unreachable {
		warn(true, "%s did not answer, and was not used.", url)
	}
	for _, n := range r.Nodes {
		warn(n.Error != "", "Figures of %s are missing: %s.", n.URL, n.Error)
	}
	return warnings
}

// Failure returns an error if a balance is wrong, or a transfer did not become final.
func (r *Result) Failure() error {
	switch {
	case r.Mismatches > 0:
		m := r.Examples[0]
		return fmt.Errorf("%d accounts are wrong: %s gives %v %v wei and nonce %d, and it should have %v and %d",
			r.Mismatches, m.Node, m.Account, m.Balance, m.Nonce, m.Expected, m.ExpectedNonce)
	case r.Unfinished > 0:
		return fmt.Errorf("%d transfers are unfinished: %w", r.Unfinished, r.tally.stalled)
	}
	return nil
}

// Report lays the result out.
func (r *Result) Report() *report.Report {
	summary := report.NewTable("summary", "Load, measured",
		"rate", "%g", "transfers", "%d", "transfers/s", "%.1f", "latency p50 ms", "%.1f", "p99 ms", "%.1f", "max ms", "%.1f",
		"skipped", "%d", "unfinished", "%d", "mismatches", "%d", "generator cores", "%.2f")
	summary.Add(r.Rate, r.Transfers, r.PerSecond, r.P50, r.P99, r.Worst, r.Skipped, r.Unfinished, r.Mismatches, r.Generator.CPUCores)
	nodes := report.NewTable("nodes", "Nodes",
		"node", "%d", "URL", "%s", "CPU s", "%.2f", "cores", "%.2f", "memory B", "%d", "disk B", "%d", "disk growth B", "%d", "audited", "%t")
	disks := report.Chart{Name: "disk", Title: "Each node's disk (measured)", X: "node", Y: "MB", Series: []report.Series{{Name: "after the load"}}}
	for i, n := range r.Nodes {
		nodes.Add(i, n.URL, cell(n.CPUSeconds), cell(n.CPUCores), cell(n.Memory), cell(n.Disk), cell(n.DiskGrowth), n.Audited)
		if n.Disk != nil {
			disks.Bars = append(disks.Bars, strconv.Itoa(i))
			disks.Series[0].Add(0, float64(*n.Disk)/1e6)
		}
	}
	charts := r.tally.charts()
	if disks.Bars != nil {
		charts = append(charts, disks)
	}
	return &report.Report{
		Name: "load", Title: "A running network under load", Record: r.Record, Tables: []report.Table{summary, nodes}, Charts: charts,
		Notes: append(r.Warnings(), "Latency runs from when a transfer was due until the node that took it showed its block. "+
			"A node's figures are those of its whole process, whoever loaded it. The hardware below is the generator's."),
	}
}

func cell[N any](figure *N) any {
	if figure == nil {
		return nil
	}
	return *figure
}

func (t *tally) charts() []report.Chart {
	const maxPoints = 300
	if len(t.seconds) == 0 {
		return nil
	}
	final, mean, worst := report.Series{Name: "final"}, report.Series{Name: "mean"}, report.Series{Name: "worst", Hue: 1}
	at := 0
	for span := range slices.Chunk(t.seconds, 1+len(t.seconds)/maxPoints) {
		var all second
		for _, s := range span {
			all = second{all.final + s.final, all.sum + s.sum, max(all.worst, s.worst)}
		}
		at += len(span)
		if final.Add(float64(at), float64(all.final)/float64(len(span))); all.final > 0 {
			mean.Add(float64(at), report.Milliseconds(all.sum/time.Duration(all.final)))
			worst.Add(float64(at), report.Milliseconds(all.worst))
		}
	}
	spread := report.Series{Name: "all transfers"}
	for percent := 1; percent <= 100; percent++ {
		spread.Add(float64(percent), report.Milliseconds(t.latencies[(len(t.latencies)*percent+99)/100-1]))
	}
	return []report.Chart{
		{Name: "final", Title: "Transfers made final (measured)", X: "seconds", Y: "transfers a second", Series: []report.Series{final}},
		{Name: "latency", Title: "From due to final (measured)", X: "percentile", Y: "milliseconds", Series: []report.Series{spread}},
		{Name: "latency-in-time", Title: "Latency through the run (measured)", X: "seconds", Y: "milliseconds", Series: []report.Series{mean, worst}},
	}
}
