// Package storage measures what each node's disk holds after the same transfers, by layout, shards and validators.
package storage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/tools/trace"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// MaxShards bounds a run, all of whose nodes check every shard's blocks on one machine.
const MaxShards = 32

// unsharded is the number of shards of the run that savings are against.
const unsharded = int(shard.MinCount)

// Config is a set of runs.
type Config struct {
	Layouts []Layout `json:"layouts"`
	Shards  []int    `json:"shards"`
	// Validators, if set, replaces the number that suits the shards.
	Validators []int `json:"validators,omitempty"`
	// Storers and ArchiveStorers are the fewest of each shard, without an archive and with one.
	Storers        int `json:"storers"`
	ArchiveStorers int `json:"archive_storers"`
	// EpochTime, if set, replaces the one that suits the nodes of a run with an archive. Every run's rounds follow it.
	EpochTime time.Duration `json:"epoch_time_ns,omitempty"`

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

	config Config
}

// Run is one network at full load.
type Run struct {
	Layout     Layout  `json:"layout"`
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
	// LossOdds is the chance that a given shard's history is lost with a quarter of the stake.
	LossOdds float64 `json:"loss_odds"`

	// The rest is of runs with an archive. Each epoch that closed has left a snapshot and key proofs in every home.
	EpochTime    time.Duration `json:"epoch_time_ns,omitempty"`
	Epochs       int           `json:"epochs,omitempty"`
	Archive      *Coded        `json:"archive,omitempty"`
	FullSegments *Coded        `json:"full_segments,omitempty"`
}

// LoadPoint is one network at one load. Its few blocks would vanish beside a home's fixed bytes,
// so it counts the lengths of the database's files alone, before anything is sealed.
type LoadPoint struct {
	Protocol    uint64  `json:"protocol"`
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
	r := &Result{Record: report.NewRecord(recorded{x.Config, x.Trace.String(), x.Trace.Options}, x.Seed), Sweep: []*LoadPoint{}, config: x.Config}
	for _, s := range x.shapes() {
		run, err := x.run(ctx, s.String(), s, x.Transfers, x.Transfers, s.layout != Storers)
		if err != nil {
			return nil, err
		}
		r.Runs = append(r.Runs, run)
		run.Saving, run.DatabaseSaving = 1-float64(run.Mean)/float64(r.Runs[0].Mean), 1-run.PerTransfer/r.Runs[0].PerTransfer
	}
	for _, load := range slices.Compact(slices.Sorted(slices.Values(x.Loads))) {
		baseline := len(r.Sweep)
		for _, s := range x.sweptShapes() {
			run, err := x.run(ctx, fmt.Sprintf("protocol %d, %d shards, load %d", s.layout.protocol(), s.shards, load), s, load*x.LoadSteps, load, false)
			if err != nil {
				return nil, err
			}
			point := &LoadPoint{
				Protocol: s.layout.protocol(), Shards: s.shards, Load: load, Transfers: run.Transfers, PerBlock: run.PerBlock, PerTransfer: run.PerTransfer,
			}
			r.Sweep = append(r.Sweep, point)
			point.Saving = 1 - point.PerTransfer/r.Sweep[baseline].PerTransfer
		}
	}
	return r, nil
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
func (x *experiment) run(ctx context.Context, stage string, s shape, transfers, step int, settles bool) (_ *Run, err error) {
	x.progress(stage, 0, transfers)
	load, err := x.workload(ctx, s.shards, transfers)
	if err != nil {
		return nil, err
	}
	n := shard.Count(s.shards)
	c, err := cluster.Start(ctx, s.options(settles, x.EpochTime), load, x.log)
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
	if settles {
		err = c.Settle(ctx, transfers, func(done int) { x.progress(stage+", settling", done, s.validators) })
	} else {
		err = c.Finish(ctx, transfers)
	}
	if err != nil {
		return nil, err
	}
	u, err := measure(c)
	if err != nil {
		return nil, err
	}
	r := &Run{
		Layout: s.layout, Shards: s.shards, Validators: s.validators, Storers: s.storers, Transfers: transfers, CrossShard: load.CrossShard(n),
		Mean: u.total, Max: u.most, PerTransfer: float64(u.database()) / float64(transfers), Split: u.split(), Parts: u.parts,
		PaperSaving: paperSaving(n), LossOdds: s.layout.lossOdds(c.Genesis),
	}
	r.PerBlock, r.PerTxBlock = cluster.Fullness(c.Blocks())
	if settles {
		r.EpochTime, r.Epochs = c.Genesis.Params.EpochTime.Duration(), c.Epochs()
		if r.Archive, r.FullSegments, err = measureArchive(c); err != nil {
			return nil, err
		}
	}
	return r, c.Audit(ctx, load)
}

// paperSaving is the paper's formula: a header is a quarter of a block, and a node keeps every header
// but only its own shard's bodies.
func paperSaving(n shard.Count) float64 {
	const body = 0.75
	return body * (1 - 1/float64(n.Creation()))
}
