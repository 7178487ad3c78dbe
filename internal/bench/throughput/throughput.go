// Package throughput measures how many transfers real nodes in one process make final in a second.
//
// Transfers are signed beforehand and handed to the nodes, each sender always at one, with a bounded
// number not yet final. The clock stops when all are final at every node and can be looked up by hash.
// Latency is then the time from submission to finality at the same node, one transfer at a time.
// The nodes share no cache, so each checks every signature that it relies on.
package throughput

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

// window is the most transfers that are submitted and not yet final.
const window = 10_000

// Config is one run.
type Config struct {
	Protocol   uint64 `json:"protocol"` // or 0, for the latest
	Shards     int    `json:"shards"`
	Validators int    `json:"validators"`
	Transfers  int    `json:"transfers"`
	Accounts   int    `json:"accounts"`
	Probes     int    `json:"probes"` // transfers whose latency is taken
	// CrossShard, if set, is the share of the transfers that leave their shard. Otherwise receivers are uniform.
	CrossShard *float64 `json:"cross_shard,omitempty"`
	// Window and WalletsPerNode, if set, press harder than the comparison with other programs does.
	Window         int       `json:"window,omitempty"`
	WalletsPerNode int       `json:"wallets_per_node,omitempty"`
	Seed           uint64    `json:"-"`
	Profile        io.Writer `json:"-"` // if set, gets a CPU profile of the timed transfers
}

// Result is what a run measured.
type Result struct {
	Peer       string  `json:"peer"`
	Shards     int     `json:"shards"`
	Validators int     `json:"validators"`
	Transfers  int     `json:"transfers"`
	PerSecond  float64 `json:"transfers_per_second"`
	CPU        float64 `json:"cpu_us_per_transfer"`
	P50        float64 `json:"latency_ms_p50"`
	P99        float64 `json:"latency_ms_p99"`
	Disk       int64   `json:"disk_bytes_per_transfer_per_node"`
	RSS        int64   `json:"peak_rss_mb"`

	CrossShard float64 `json:"cross_shard"`
	PerBlock   float64 `json:"transfers_per_block"`
	PerTxBlock float64 `json:"transfers_per_tx_block"`
	// Checkers is the mean number of nodes that executed a final tx block under load, its storers included.
	Checkers float64 `json:"checkers_per_block"`
	Stages   []Stage `json:"stages"`
	Note     string  `json:"note"`
	report.Record

	progress  report.Series // transfers final, by the second
	latencies []time.Duration
}

// Stage is how long a part of a block's way to finality took, in milliseconds.
type Stage struct {
	Name      engine.Stage `json:"stage"`
	LoadedP50 float64      `json:"loaded_ms_p50"`
	LoadedP99 float64      `json:"loaded_ms_p99"`
	ProbeP50  float64      `json:"probe_ms_p50"`
}

// Measure runs one network.
func Measure(ctx context.Context, config Config, log *slog.Logger, progress report.Progress) (_ *Result, err error) {
	progress("signing", 0, 1)
	load, err := config.workload(ctx)
	if err != nil {
		return nil, err
	}
	progress("starting", 0, 1)
	c, err := cluster.Start(ctx, devnet.Options{Protocol: config.Protocol, Shards: config.Shards, Validators: config.Validators}, load, log)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Remove()) }()
	if err := c.Reach(ctx, len(c.Blocks())+1, func(int) {}); err != nil {
		return nil, err
	}
	r := &Result{
		Peer: "dbscp", Shards: config.Shards, Validators: config.Validators, Transfers: config.Transfers,
		CrossShard: load.CrossShard(c.Genesis.Params.Shards), Note: Reminder(c.Genesis.Params), Record: report.NewRecord(config, config.Seed),
	}
	c.WalletsPerNode = config.WalletsPerNode
	c.TakeStages()
	if err := r.saturate(ctx, c, config, progress); err != nil {
		return nil, err
	}
	loaded := c.TakeStages()
	for i := range config.Probes {
		latency, err := c.Probe(ctx, config.Transfers+i)
		if err != nil {
			return nil, err
		}
		r.latencies = append(r.latencies, latency)
		progress("latency", i+1, config.Probes)
	}
	probed := c.TakeStages()
	for _, s := range []engine.Stage{engine.StageShard, engine.StageCombine, engine.StageBeacon, engine.StageStore} {
		r.Stages = append(r.Stages, Stage{s, percentile(loaded[s], 50), percentile(loaded[s], 99), percentile(probed[s], 50)})
	}
	r.P50, r.P99 = percentile(r.latencies, 50), percentile(r.latencies, 99)

	progress("auditing", 0, 1)
	if err := c.Finish(ctx, len(load.Raw)); err != nil {
		return nil, err
	}
	r.RSS = meter.PeakMemory() >> 20
	for _, h := range c.Homes() {
		for _, bytes := range h.Usage() {
			r.Disk += bytes
		}
	}
	r.Disk /= int64(len(load.Raw) * config.Validators)
	return r, c.Audit(ctx, load)
}

func (config Config) workload(ctx context.Context) (*workload.Workload, error) {
	accounts, err := workload.NewAccounts(ctx, config.Accounts)
	if err != nil {
		return nil, err
	}
	generator := workload.Generator{Seed: config.Seed, CrossShard: config.CrossShard, Shards: shard.Count(config.Shards)}
	payments, err := generator.Draw(accounts, config.Transfers+config.Probes)
	if err != nil {
		return nil, err
	}
	return accounts.Sign(ctx, cluster.Rules(), payments)
}

func (r *Result) saturate(ctx context.Context, c *cluster.Cluster, config Config, progress report.Progress) error {
	runtime.GC()
	if config.Profile != nil {
		if err := pprof.StartCPUProfile(config.Profile); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	began, cpuBefore := time.Now(), meter.ProcessCPU()
	err := c.Send(ctx, 0, config.Transfers, cmp.Or(config.Window, window), func(done int) { progress("throughput", done, config.Transfers) })
	if err != nil {
		return err
	}
	wall, cpu := time.Since(began), meter.ProcessCPU()-cpuBefore
	r.PerSecond = math.Round(float64(config.Transfers) / wall.Seconds())
	r.CPU = tenths(cpu.Seconds() * 1e6 / float64(config.Transfers))
	blocks, final := c.Blocks(), 0
	r.PerBlock, r.PerTxBlock = cluster.Fullness(blocks)
	r.Checkers = tenths(c.Checkers())
	r.progress.Add(0, 0)
	for _, b := range blocks {
		if final += b.Transfers; b.Transfers > 0 {
			r.progress.Add(b.At.Sub(began).Seconds(), float64(final))
		}
	}
	return nil
}

// Reminder is what goes with every figure of throughput.
func Reminder(p hashchain.Params) string {
	if !legacy.Of(p.Protocol).DrawnCommittees {
		return fmt.Sprintf("A block is checked by its shard's storers, and by enough others to make up a third of the stake, or a lead of %d seats "+
			"where that takes fewer. So in a small network about a third of the validators check each transfer however many shards there are, "+
			"and checking falls further only where a third of the validators outnumber the committee that a lead needs.", p.Lead)
	}
	return fmt.Sprintf("Checking falls with the shards only where validators outnumber the committee of %d seats. "+
		"With fewer, nearly every validator sits in every shard's committee and checks every transfer, so shards save storage but no CPU.", p.Seats)
}

func percentile(samples []time.Duration, percent int) float64 {
	return tenths(report.Milliseconds(report.Percentile(samples, percent)))
}

func tenths(x float64) float64 { return math.Round(x*10) / 10 }
