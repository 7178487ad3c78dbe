package storage

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/storage/store"
)

const oddsFormat = "%.2g"

var splitNames = []string{"hash chain", "transactions", "state", "indexes", "held", "genesis file", "other", "archive"}

func (s Split) values() []int64 {
	return []int64{s.HashChain, s.Transactions, s.State, s.Indexes, s.Held, s.Genesis, s.Other, s.Archive}
}

func megabytes(bytes int64) float64 { return float64(bytes) / 1e6 }

// Report lays the result out.
func (r *Result) Report() *report.Report {
	out := &report.Report{
		Name: "storage", Title: "Storage per node, by layout, shards and validators", Record: r.Record,
		Notes: []string{
			"Bytes are what the disk has allocated to a whole stopped home, after held data has drained. Savings are against the first run, " +
				"where one shard holds every account, and a node keeps everything and no archive. The database's saving leaves out the genesis file, the keys and the settings.",
			"The paper's formula takes a header to be a quarter of a block, and counts no relays, state or indexes.",
			"Loss odds are the chance that a given shard's history goes with a quarter of the stake, lost at random: " +
				"with all its storers, or with over half of its slots in a fresh draw of keepers.",
			"Every transfer, balance and nonce was found on the disk of each storer of its shard, or through its index in the keepers' pieces.",
		},
	}
	r.addRuns(out)
	r.addSavings(out)
	r.addSplit(out)
	if r.Runs[len(r.Runs)-1].Archive != nil {
		r.addArchive(out)
	}
	if len(r.Sweep) > 0 {
		r.addSweep(out)
	}
	return out
}

func (r *Result) addRuns(out *report.Report) {
	t := report.NewTable("runs", "Storage per node at full load, measured",
		"shards", "%d", "validators", "%d", "storers/shard", "%d", "transfers", "%d", "cross-shard", report.Percent, "per block", "%.0f",
		"mean bytes", "%d", "max bytes", "%d", "saving", report.Percent, "database's", report.Percent, "paper's formula", report.Percent,
		"layout", "%s", "loss odds", oddsFormat)
	for _, run := range r.Runs {
		t.Add(run.Shards, run.Validators, run.Storers, run.Transfers, run.CrossShard, run.PerBlock,
			run.Mean, run.Max, run.Saving, run.DatabaseSaving, run.PaperSaving, string(run.Layout), run.LossOdds)
	}
	out.Tables = append(out.Tables, t)
}

func (r *Result) addSavings(out *report.Report) {
	shards, validators := most(r.config.Shards), most(r.config.Validators)
	chart := r.savings("saving", "shards", func(run *Run) (int, bool) { return run.Shards, validators == 0 || run.Validators == validators })
	if validators > 0 {
		chart.Title += fmt.Sprintf(", with %d validators", validators)
	}
	out.Charts = append(out.Charts, chart)
	if slices.ContainsFunc(r.config.Validators, func(n int) bool { return n != validators }) {
		chart = r.savings("validators", "validators", func(run *Run) (int, bool) {
			return run.Validators, run.Shards == shards && slices.Contains(r.config.Validators, run.Validators)
		})
		chart.Title += fmt.Sprintf(", with %d shards", shards)
		out.Charts = append(out.Charts, chart)
	}
}

// savings plots each layout's saving, of the runs that have a place on an axis.
func (r *Result) savings(name, axis string, place func(*Run) (x int, shown bool)) report.Chart {
	chart := report.Chart{Name: name, Title: "Storage saved per node at full load", X: axis, Y: "% saved against an unsharded node", LogX: true}
	paper := report.Series{Name: "the paper's formula", Modelled: true, Hue: 1}
	runs := slices.SortedStableFunc(slices.Values(r.Runs), func(a, b *Run) int {
		x, _ := place(a)
		y, _ := place(b)
		return x - y
	})
	for i, l := range Layouts {
		home, database := report.Series{Hue: []int{0, 4, 2}[i]}, report.Series{Name: "database alone, measured", Hue: 5}
		var chances []float64
		for _, run := range runs {
			x, shown := place(run)
			if !shown || run.Layout != l || !slices.Contains(r.config.Layouts, l) {
				continue
			}
			home.Add(float64(x), 100*run.Saving)
			database.Add(float64(x), 100*run.DatabaseSaving)
			if chances = append(chances, run.LossOdds); !slices.Contains(paper.X, float64(x)) {
				paper.Add(float64(x), 100*run.PaperSaving)
			}
		}
		if len(chances) == 0 {
			continue
		}
		home.Name = fmt.Sprintf("%s: whole home, measured; loss odds "+oddsFormat, l, slices.Max(chances))
		if least := slices.Min(chances); least < slices.Max(chances) {
			home.Name += fmt.Sprintf(" to "+oddsFormat, least)
		}
		if chart.Series = append(chart.Series, home); slices.Equal(r.config.Layouts, []Layout{Storers}) {
			chart.Series = append(chart.Series, database)
		}
	}
	chart.Series = append(chart.Series, paper)
	return chart
}

func (r *Result) addArchive(out *report.Report) {
	t := report.NewTable("archive", "The archive in all the homes together, measured",
		"layout", "%s", "shards", "%d", "validators", "%d", "epoch seconds", "%.1f", "epochs", "%d", "snapshot and key bytes/node", "%d",
		"segments", "%d", "tx block bytes", "%d", "archive bytes", "%d", "ratio", "%.2f", "full segments", "%d", "their ratio", "%.2f")
	for _, run := range r.Runs {
		if run.Archive == nil {
			continue
		}
		var full any
		if run.FullSegments.Segments > 0 {
			full = run.FullSegments.Ratio
		}
		t.Add(string(run.Layout), run.Shards, run.Validators, run.EpochTime.Seconds(), run.Epochs, run.Parts[store.Snapshots]+run.Parts[store.KeyProofs],
			run.Archive.Segments, run.Archive.TxBlocks, run.Archive.Bytes, run.Archive.Ratio, run.FullSegments.Segments, full)
	}
	out.Tables = append(out.Tables, t)
	out.Notes = append(out.Notes, "A network with an archive runs on, in short epochs, until all is sealed, handed over and pruned. "+
		"The blocks, snapshots and key proofs of those epochs count against it.")
}

func (r *Result) addSplit(out *report.Report) {
	columns := []string{"shards", "%d"}
	chart := report.Chart{Name: "split", Title: "Where the mean node's bytes are (measured)", X: "shards", Y: "MB"}
	for i, name := range splitNames {
		columns, chart.Series = append(columns, name, "%d"), append(chart.Series, report.Series{Name: name, Hue: i})
	}
	// Scripts may read the CSV by position, so the archive's column comes after the released ones.
	const archive = 8
	columns = append(slices.Insert(columns, 2*archive, "database B/transfer", "%.1f"), "layout", "%s", "validators", "%d")
	t := report.NewTable("split", "Where the mean node's bytes are", columns...)
	mixed := len(r.config.Validators) > 0 || r.Runs[len(r.Runs)-1].Layout != Storers
	if mixed {
		chart.X = "layout's initial, shards / validators"
	}
	for _, run := range r.Runs {
		cells := []any{run.Shards}
		for i, bytes := range run.Split.values() {
			cells = append(cells, bytes)
			chart.Series[i].Add(0, megabytes(bytes))
		}
		t.Add(append(slices.Insert(cells, archive, any(run.PerTransfer)), string(run.Layout), run.Validators)...)
		bar := fmt.Sprint(run.Shards)
		if mixed {
			bar = fmt.Sprintf("%.1s%d/%d", run.Layout, run.Shards, run.Validators)
		}
		chart.Bars = append(chart.Bars, bar)
	}
	out.Tables, out.Charts = append(out.Tables, t), append(out.Charts, chart)
}

func (r *Result) addSweep(out *report.Report) {
	t := report.NewTable("load", "The database against load, measured",
		"shards", "%d", "submitted at once", "%d", "transfers", "%d", "per block", "%.1f", "database B/transfer", "%.0f", "saving", report.Percent,
		"protocol", "%d")
	chart := report.Chart{
		Name: "load", Title: "Database saved per node, against load (measured)",
		X: "transfers submitted at once", Y: "% saved against 2 shards", LogX: true,
	}
	points := slices.SortedStableFunc(slices.Values(r.Sweep), func(a, b *LoadPoint) int {
		return cmp.Or(cmp.Compare(a.Protocol, b.Protocol), a.Shards-b.Shards)
	})
	for i, p := range points {
		t.Add(p.Shards, p.Load, p.Transfers, p.PerBlock, p.PerTransfer, p.Saving, p.Protocol)
		name := fmt.Sprintf("%d shards on protocol %d", p.Shards, p.Protocol)
		if i == 0 || name != chart.Series[len(chart.Series)-1].Name {
			chart.Series = append(chart.Series, report.Series{Name: name, Hue: len(chart.Series)})
		} else if last := points[i-1]; last.Saving < 0 && p.Saving >= 0 {
			out.Notes = append(out.Notes, fmt.Sprintf("%s cost more than they save at a load of %d, and save at %d.", name, last.Load, p.Load))
		}
		chart.Series[len(chart.Series)-1].Add(float64(p.Load), 100*p.Saving)
	}
	out.Tables, out.Charts = append(out.Tables, t), append(out.Charts, chart)
	if points[len(points)-1].Protocol > 1 {
		out.Notes = append(out.Notes, "The sweep ends before anything is sealed, so it leaves out the archive and the bodies that signers hold until then.")
	}
}
