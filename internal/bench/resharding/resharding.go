package resharding

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/config/preset"
)

// Config is the experiments.
type Config struct {
	Shards   []int  `json:"shards"`
	Trials   int    `json:"trials"`
	WorkBits int    `json:"work_bits"` // the zeros that a proof of work starts with
	Seed     uint64 `json:"-"`

	// The real network runs through so many epoch changes, if any.
	Epochs     int           `json:"epochs"`
	EpochTime  time.Duration `json:"epoch_time_ns"`
	Validators int           `json:"validators"`
}

// Result is what they measured.
type Result struct {
	SharesPerShard uint64  `json:"shares_per_shard"`
	Trials         []Delay `json:"trials"` // with the most shards
	Means          []Delay `json:"means"`
	Pause          *Pause  `json:"pause"`
	report.Record
}

// Measure times the hashing, and then watches a real network.
func Measure(ctx context.Context, config Config, log *slog.Logger, progress report.Progress) (*Result, error) {
	g, err := preset.Genesis(preset.Dev)
	if err != nil {
		return nil, err
	}
	r := &Result{SharesPerShard: g.Params.SharesPerShard, Record: report.NewRecord(config, config.Seed)}
	counts, trials := slices.Compact(slices.Sorted(slices.Values(config.Shards))), float64(config.Trials)
	for i, shards := range counts {
		mean := Delay{Shards: shards}
		r.Trials = nil
		for trial := 1; trial <= config.Trials; trial++ {
			d, err := deal(ctx, config, shards, trial, r.SharesPerShard)
			if err != nil {
				return nil, err
			}
			r.Trials = append(r.Trials, d)
			mean.Shares, mean.TenShares = mean.Shares+d.Shares/trials, mean.TenShares+d.TenShares/trials
			mean.Stake, mean.Work = mean.Stake+d.Stake/trials, mean.Work+d.Work/trials
			progress("hashing", i*config.Trials+trial, len(counts)*config.Trials)
		}
		r.Means = append(r.Means, mean)
	}
	if config.Epochs > 0 {
		r.Pause, err = measurePause(ctx, config, log, progress)
	}
	return r, err
}

// Report lays the result out.
func (r *Result) Report() *report.Report {
	most := r.Trials[0].Shards
	trials, byTrial := r.delays("trials", fmt.Sprintf("Each trial with %d shards", most), "trial", r.Trials, func(d Delay) int { return d.Trial })
	means, byShards := r.delays("means", "The mean of the trials", "shards", r.Means, func(d Delay) int { return d.Shards })
	const shares, tenShares, stake, work = 0, 1, 2, 3
	const y = "CPU milliseconds"
	out := &report.Report{
		Name: "resharding", Title: "The cost of resharding", Record: r.Record, Tables: []report.Table{trials, means},
		Charts: []report.Chart{
			{Name: "figure-12", Title: fmt.Sprintf("Figure 12: shares and proof of work, %d shards (measured)", most), X: "trial", Y: y,
				Series: []report.Series{byTrial[shares], byTrial[work]}},
			{Name: "figure-13", Title: fmt.Sprintf("Figure 13: shares and proof of stake, %d shards (measured)", most), X: "trial", Y: y,
				Series: []report.Series{byTrial[shares], byTrial[tenShares], byTrial[stake]}},
			{Name: "figure-14", Title: "Figure 14: resharding by the number of shards (measured)", X: "shards", Y: y, LogY: true, Series: byShards},
		},
		Notes: []string{
			fmt.Sprintf("A delay is the hashing until one validator knows everyone's shard, with %d validators a shard. "+
				"The paper adds the time to connect, which hides the difference between shares and plain stake; here validators stay connected.", validatorsPerShard),
			"Proof of work takes as long as its slowest validator. The paper gives no difficulty, and each further bit doubles that line.",
		},
	}
	if r.Pause != nil {
		r.Pause.addTo(out)
	}
	return out
}

func (r *Result) delays(name, title, by string, delays []Delay, x func(Delay) int) (report.Table, []report.Series) {
	t := report.NewTable(name, title+", measured in CPU milliseconds",
		by, "%d", "shares", "%.3f", "ten shares each", "%.3f", "proof of stake", "%.4f", "proof of work", "%.2f")
	series := []report.Series{
		{Name: fmt.Sprintf("shares, %d a shard", r.SharesPerShard)}, {Name: "shares, ten a validator as in the paper", Hue: 3},
		{Name: "plain proof of stake", Hue: 2}, {Name: "proof of work", Hue: 1},
	}
	for _, d := range delays {
		t.Add(x(d), d.Shares, d.TenShares, d.Stake, d.Work)
		for i, y := range []float64{d.Shares, d.TenShares, d.Stake, d.Work} {
			series[i].Add(float64(x(d)), y)
		}
	}
	return t, series
}

func (p *Pause) addTo(out *report.Report) {
	t := report.NewTable("pause", "A real network at its epoch changes, measured in milliseconds",
		"shards", "%d", "validators", "%d", "changes", "%d", "block time p50", "%.1f", "block time p99", "%.1f",
		"pause p50", "%.1f", "pause max", "%.1f", "pause p50 in block times", "%.2f")
	t.Add(p.Shards, p.Validators, len(p.Gaps), p.BlockTime, p.BlockTimeP99, p.Median, p.Max, p.InBlocks)
	steady, changing := p.steady, p.changing
	steady.Name, steady.Scattered = "within an epoch", true
	changing.Name, changing.Scattered, changing.Hue = "at an epoch change", true, 1
	out.Tables = append(out.Tables, t)
	out.Charts = append(out.Charts, report.Chart{
		Name: "pause", Title: "Gaps between blocks with transfers (measured)", X: "seconds", Y: "milliseconds", Series: []report.Series{steady, changing},
	})
	out.Notes = append(out.Notes, "A pause is the longest gap between blocks with transfers that touches a closing block, less the median gap elsewhere.")
}
