// Package storage measures what each node's disk holds after the same transfers, by the number of shards.
package storage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/internal/tools/trace"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// protocol is that of the released experiment, whose figures must stay comparable.
const protocol = 1

// MaxShards bounds a run, all of whose nodes check every shard's blocks on one machine.
const MaxShards = 32

// unsharded is the number of shards of the run that savings are against.
const unsharded = int(shard.MinCount)

// Config is a set of runs.
type Config struct {
	Shards  []int `json:"shards"`
	Storers int   `json:"storers"` // of each shard
	// Transfers may be zero with a trace, for each of its rows once.
	Transfers int          `json:"transfers"`
	Trace     trace.Source `json:"-"`

	// Without a trace, these shape the generator.
	Accounts   int      `json:"accounts,omitempty"`
	Hot        bool     `json:"hot,omitempty"`
	CrossShard *float64 `json:"cross_shard,omitempty"`
	Seed       uint64   `json:"-"`

	// The sweep submits each of Loads transfers at once, LoadSteps times over, to each of LoadShards.
	Loads      []int `json:"loads"`
	LoadShards []int `json:"load_shards"`
	LoadSteps  int   `json:"load_steps"`
}

// recorded is a Config as a report shows it.
type recorded struct {
	Config
	Trace string `json:"trace,omitempty"`
	trace.Options
}

// Result is what the runs measured.
type Result struct {
	Runs  []*Run       `json:"runs"`
	Sweep []*LoadPoint `json:"load_sweep"`
	report.Record
}

// Run is one network at full load.
type Run struct {
	Shards     int     `json:"shards"`
	Validators int     `json:"validators"`
	Storers    int     `json:"storers_per_shard"`
	Transfers  int     `json:"transfers"`
	CrossShard float64 `json:"cross_shard"`
	PerBlock   float64 `json:"transfers_per_block"`
	PerTxBlock float64 `json:"transfers_per_tx_block"`

	Mean        int64                `json:"bytes_per_node_mean"`
	Max         int64                `json:"bytes_per_node_max"`
	PerTransfer float64              `json:"database_bytes_per_transfer"`
	Split       Split                `json:"split"`
	Parts       map[store.Part]int64 `json:"database_parts"`

	Saving         float64 `json:"saving"`
	DatabaseSaving float64 `json:"database_saving"`
	PaperSaving    float64 `json:"paper_saving"`
}

// LoadPoint is one network at one load. Its few blocks would vanish beside a home's fixed bytes,
// so it counts the lengths of the database's files alone.
type LoadPoint struct {
	Shards      int     `json:"shards"`
	Load        int     `json:"load"`
	Transfers   int     `json:"transfers"`
	PerBlock    float64 `json:"transfers_per_block"`
	PerTransfer float64 `json:"database_bytes_per_transfer"`
	Saving      float64 `json:"database_saving"`
}

type experiment struct {
	Config
	log      *slog.Logger
	progress report.Progress

	accounts *workload.Accounts
	traced   []workload.Payment
	signed   *workload.Workload // the last one made
}

// Measure makes the runs, the unsharded one first whether it was asked for or not, and then the sweep.
func Measure(ctx context.Context, config Config, log *slog.Logger, progress report.Progress) (*Result, error) {
	x := &experiment{Config: config, log: log, progress: progress}
	if err := x.prepare(ctx); err != nil {
		return nil, err
	}
	r := &Result{Record: report.NewRecord(recorded{x.Config, x.Trace.String(), x.Trace.Options}, x.Seed), Sweep: []*LoadPoint{}}
	for _, shards := range withBaseline(x.Shards) {
		run, err := x.run(ctx, fmt.Sprintf("%d shards", shards), shards, x.Transfers, x.Transfers)
		if err != nil {
			return nil, err
		}
		r.Runs = append(r.Runs, run)
		run.Saving, run.DatabaseSaving = 1-float64(run.Mean)/float64(r.Runs[0].Mean), 1-run.PerTransfer/r.Runs[0].PerTransfer
	}
	for _, load := range slices.Compact(slices.Sorted(slices.Values(x.Loads))) {
		baseline := len(r.Sweep)
		for _, shards := range withBaseline(x.LoadShards) {
			run, err := x.run(ctx, fmt.Sprintf("%d shards, load %d", shards, load), shards, load*x.LoadSteps, load)
			if err != nil {
				return nil, err
			}
			point := &LoadPoint{Shards: shards, Load: load, Transfers: run.Transfers, PerBlock: run.PerBlock, PerTransfer: run.PerTransfer}
			r.Sweep = append(r.Sweep, point)
			point.Saving = 1 - point.PerTransfer/r.Sweep[baseline].PerTransfer
		}
	}
	return r, nil
}

func withBaseline(shards []int) []int {
	return slices.Compact(slices.Sorted(slices.Values(append([]int{unsharded}, shards...))))
}

func (x *experiment) prepare(ctx context.Context) (err error) {
	if len(x.Trace.Paths) > 0 {
		if x.traced, x.Accounts, err = workload.FromTrace(ctx, x.Trace, x.Transfers); err != nil {
			return err
		}
		x.Transfers = len(x.traced)
	}
	x.accounts, err = workload.NewAccounts(ctx, x.Accounts)
	return err
}

func (x *experiment) workload(ctx context.Context, shards, transfers int) (_ *workload.Workload, err error) {
	payments := make([]workload.Payment, transfers)
	if len(x.Trace.Paths) > 0 {
		for i := range payments {
			payments[i] = x.traced[i%len(x.traced)]
		}
	} else {
		generator := workload.Generator{Seed: x.Seed, Hot: x.Hot, CrossShard: x.CrossShard, Shards: shard.Count(shards)}
		if payments, err = generator.Draw(x.accounts, transfers); err != nil {
			return nil, err
		}
	}
	if x.signed == nil || !slices.Equal(x.signed.Payments, payments) {
		x.signed, err = x.accounts.Sign(ctx, cluster.Rules(), payments)
	}
	return x.signed, err
}

// run sends transfers through a new network, a step at a time, and measures its stopped homes.
func (x *experiment) run(ctx context.Context, stage string, shards, transfers, step int) (_ *Run, err error) {
	x.progress(stage, 0, transfers)
	load, err := x.workload(ctx, shards, transfers)
	if err != nil {
		return nil, err
	}
	n := shard.Count(shards)
	validators := n.Creation() * x.Storers
	c, err := cluster.Start(ctx, devnet.Options{Protocol: protocol, Shards: shards, Validators: validators, MinStorers: x.Storers, Edit: unhurried(validators)}, load, x.log)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Remove()) }()
	// Each shard has its next full block waiting.
	window := 2 * txchain.MaxTransactions * n.Creation()
	for first := 0; first < transfers; first += step {
		if err := c.Send(ctx, first, first+step, window, func(done int) { x.progress(stage, done, transfers) }); err != nil {
			return nil, err
		}
	}
	if err := c.Finish(ctx, transfers); err != nil {
		return nil, err
	}
	u, err := measure(c)
	if err != nil {
		return nil, err
	}
	r := &Run{
		Shards: shards, Validators: validators, Storers: x.Storers, Transfers: transfers, CrossShard: load.CrossShard(n),
		Mean: u.total, Max: u.most, PerTransfer: float64(u.database()) / float64(transfers), Split: u.split(), Parts: u.parts,
		PaperSaving: paperSaving(n),
	}
	r.PerBlock, r.PerTxBlock = cluster.Fullness(c.Blocks())
	return r, c.Audit(ctx, load)
}

// unhurried keeps the machine's speed out of the bytes. Rounds are long enough for all the nodes to
// take their turns on a few cores, and a run meets neither a heartbeat nor the end of an epoch.
func unhurried(validators int) func(*hashchain.Genesis) {
	const perCheck = 12 * time.Millisecond // for one node to vote on one shard's block
	return func(g *hashchain.Genesis) {
		p := &g.Params
		p.RoundTime = min(max(p.RoundTime/2, epoch.SpanOf(perCheck)*epoch.Span(validators)*epoch.Span(p.Shards)), epoch.SpanOf(time.Minute))
		p.CollectTime, p.Lambda, p.MaxClockSkew = p.RoundTime/4, p.RoundTime/8, p.RoundTime/2
		p.EpochTime, p.Heartbeat = epoch.SpanOf(24*time.Hour), epoch.SpanOf(time.Hour)
	}
}

// paperSaving is the paper's formula: a header is a quarter of a block, and a node keeps every header
// but only its own shard's bodies.
func paperSaving(n shard.Count) float64 {
	const body = 0.75
	return body * (1 - 1/float64(n.Creation()))
}
