package throughput

import (
	"slices"

	"github.com/dbscp/dbscp/internal/bench/report"
)

// Report lays the result out.
func (r *Result) Report() *report.Report {
	summary := report.NewTable("summary", "Throughput, measured",
		"shards", "%d", "validators", "%d", "transfers", "%d", "transfers/s", "%.0f", "CPU µs/transfer", "%.1f",
		"latency p50 ms", "%.1f", "latency p99 ms", "%.1f", "disk B/transfer/node", "%d", "peak MB", "%d")
	summary.Add(r.Shards, r.Validators, r.Transfers, r.PerSecond, r.CPU, r.P50, r.P99, r.Disk, r.RSS)
	blocks := report.NewTable("blocks", "Blocks under load",
		"transfers/beacon block", "%.0f", "transfers/tx block", "%.0f", "cross-shard", report.Percent, "checkers/tx block", "%.1f")
	blocks.Add(r.PerBlock, r.PerTxBlock, r.CrossShard, r.Checkers)
	stages := report.NewTable("stages", "Stages of a block, over all nodes",
		"stage", "%s", "loaded p50 ms", "%.1f", "loaded p99 ms", "%.1f", "one transfer p50 ms", "%.1f")
	for _, s := range r.Stages {
		stages.Add(string(s.Name), s.LoadedP50, s.LoadedP99, s.ProbeP50)
	}

	final, latency := r.progress, report.Series{Name: "one transfer at a time"}
	final.Name = "at the first node, block by block"
	for i, d := range slices.Sorted(slices.Values(r.latencies)) {
		latency.Add(100*float64(i+1)/float64(len(r.latencies)), report.Milliseconds(d))
	}
	return &report.Report{
		Name: "throughput", Title: "Throughput of real nodes in one process", Record: r.Record,
		Tables: []report.Table{summary, blocks, stages},
		Charts: []report.Chart{
			{Name: "final", Title: "Transfers made final (measured)", X: "seconds", Y: "transfers", Series: []report.Series{final}},
			{Name: "latency", Title: "From submission to finality (measured)", X: "percentile", Y: "milliseconds", Series: []report.Series{latency}},
		},
		Notes: []string{r.Note, "Every transfer, balance and nonce was found on the disk of each storer of its shard."},
	}
}
