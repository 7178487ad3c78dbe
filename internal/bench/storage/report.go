package storage

import (
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/internal/bench/report"
)

var splitNames = []string{"hash chain", "transactions", "state", "indexes", "held", "genesis file", "other"}

func (s Split) values() []int64 {
	return []int64{s.HashChain, s.Transactions, s.State, s.Indexes, s.Held, s.Genesis, s.Other}
}

func megabytes(bytes int64) float64 { return float64(bytes) / 1e6 }

// Report lays the result out.
func (r *Result) Report() *report.Report {
	out := &report.Report{
		Name: "storage", Title: "Storage per node, by the number of shards", Record: r.Record,
		Notes: []string{
			"Bytes are what the disk has allocated to a whole stopped home, after held data has drained. Savings are against 2 shards, " +
				"where one shard holds every account. The database's saving leaves out the genesis file, the keys and the settings.",
			"The paper's formula takes a header to be a quarter of a block, and counts no relays, state or indexes.",
			"Every transfer, balance and nonce was found on the disk of each storer of its shard.",
		},
	}
	r.addRuns(out)
	r.addSplit(out)
	if len(r.Sweep) > 0 {
		r.addSweep(out)
	}
	return out
}

func (r *Result) addRuns(out *report.Report) {
	t := report.NewTable("runs", "Storage per node at full load, measured",
		"shards", "%d", "validators", "%d", "storers/shard", "%d", "transfers", "%d", "cross-shard", report.Percent, "per block", "%.0f",
		"mean bytes", "%d", "max bytes", "%d", "saving", report.Percent, "database's", report.Percent, "paper's formula", report.Percent)
	home, database := report.Series{Name: "whole home, measured"}, report.Series{Name: "database alone, measured", Hue: 2}
	paper := report.Series{Name: "the paper's formula", Modelled: true, Hue: 1}
	for _, run := range r.Runs {
		t.Add(run.Shards, run.Validators, run.Storers, run.Transfers, run.CrossShard, run.PerBlock,
			run.Mean, run.Max, run.Saving, run.DatabaseSaving, run.PaperSaving)
		home.Add(float64(run.Shards), 100*run.Saving)
		database.Add(float64(run.Shards), 100*run.DatabaseSaving)
		paper.Add(float64(run.Shards), 100*run.PaperSaving)
	}
	out.Tables = append(out.Tables, t)
	out.Charts = append(out.Charts, report.Chart{
		Name: "saving", Title: "Storage saved per node at full load", X: "shards", Y: "% saved against 2 shards", LogX: true,
		Series: []report.Series{home, database, paper},
	})
}

func (r *Result) addSplit(out *report.Report) {
	columns := []string{"shards", "%d"}
	chart := report.Chart{Name: "split", Title: "Where the mean node's bytes are (measured)", X: "shards", Y: "MB"}
	for i, name := range splitNames {
		columns, chart.Series = append(columns, name, "%d"), append(chart.Series, report.Series{Name: name, Hue: i})
	}
	t := report.NewTable("split", "Where the mean node's bytes are", append(columns, "database B/transfer", "%.1f")...)
	for _, run := range r.Runs {
		cells := []any{run.Shards}
		for i, bytes := range run.Split.values() {
			cells = append(cells, bytes)
			chart.Series[i].Add(0, megabytes(bytes))
		}
		t.Add(append(cells, run.PerTransfer)...)
		chart.Bars = append(chart.Bars, fmt.Sprint(run.Shards))
	}
	out.Tables, out.Charts = append(out.Tables, t), append(out.Charts, chart)
}

func (r *Result) addSweep(out *report.Report) {
	t := report.NewTable("load", "The database against load, measured",
		"shards", "%d", "submitted at once", "%d", "transfers", "%d", "per block", "%.1f", "database B/transfer", "%.0f", "saving", report.Percent)
	chart := report.Chart{
		Name: "load", Title: "Database saved per node, against load (measured)",
		X: "transfers submitted at once", Y: "% saved against 2 shards", LogX: true,
	}
	points := slices.SortedStableFunc(slices.Values(r.Sweep), func(a, b *LoadPoint) int { return a.Shards - b.Shards })
	for i, p := range points {
		t.Add(p.Shards, p.Load, p.Transfers, p.PerBlock, p.PerTransfer, p.Saving)
		if i == 0 || p.Shards != points[i-1].Shards {
			chart.Series = append(chart.Series, report.Series{Name: fmt.Sprint(p.Shards, " shards"), Hue: len(chart.Series)})
		} else if last := points[i-1]; last.Saving < 0 && p.Saving >= 0 {
			out.Notes = append(out.Notes, fmt.Sprintf("%d shards cost more than they save at a load of %d, and save at %d.", p.Shards, last.Load, p.Load))
		}
		chart.Series[len(chart.Series)-1].Add(float64(p.Load), 100*p.Saving)
	}
	out.Tables, out.Charts = append(out.Tables, t), append(out.Charts, chart)
}
