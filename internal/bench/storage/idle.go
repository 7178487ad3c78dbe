package storage

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// idleWarmUp blocks go before the first measurement, which so includes the first epoch's key proofs.
const idleWarmUp = 3

// IdleConfig is a network with no transfers.
type IdleConfig struct {
	Validators int `json:"validators"`
	Epochs     int `json:"epochs"` // that are measured
	// EpochTime, if set, replaces the wan preset's.
	EpochTime time.Duration `json:"epoch_time_ns,omitempty"`
}

// Idle is how an idle node's disk grows under the wan preset. It is measured over whole epochs of the
// same blocks, made faster, and scaled to a day.
type Idle struct {
	Validators     int                  `json:"validators"`
	BlocksPerEpoch int                  `json:"blocks_per_epoch"`
	BlocksPerDay   float64              `json:"blocks_per_day"`
	Blocks         int                  `json:"blocks_measured"`
	Grown          int64                `json:"bytes_per_node_measured"`
	PerDay         float64              `json:"bytes_per_node_per_day_scaled"`
	Parts          map[store.Part]int64 `json:"database_parts_per_day_scaled"`
	report.Record
}

// MeasureIdle stops the network before and after the measured epochs, to read its disks.
func MeasureIdle(ctx context.Context, config IdleConfig, log *slog.Logger, progress report.Progress) (_ *Idle, err error) {
	r := &Idle{Validators: config.Validators, Parts: map[store.Part]int64{}, Record: report.NewRecord(config, 0)}
	nothing := &workload.Workload{Accounts: &workload.Accounts{}}
	options := devnet.Options{Preset: preset.WAN, Protocol: Storers.protocol(), Validators: config.Validators, EpochTime: config.EpochTime, Edit: r.hasten}
	c, err := cluster.Start(ctx, options, nothing, log)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Remove()) }()
	measureAt := func(stage string, blocks int) (*usage, error) {
		if err := errors.Join(c.Reach(ctx, blocks, func(done int) { progress(stage, done, blocks) }), c.Stop()); err != nil {
			return nil, err
		}
		return measure(c)
	}
	before, err := measureAt("starting", idleWarmUp)
	if err != nil {
		return nil, err
	}
	first := len(c.Blocks())
	if err := c.Resume(ctx); err != nil {
		return nil, err
	}
	after, err := measureAt("idling", first+config.Epochs*r.BlocksPerEpoch)
	if err != nil {
		return nil, err
	}
	r.Blocks, r.Grown = len(c.Blocks())-first, after.total-before.total
	scale := r.BlocksPerDay / float64(r.Blocks)
	r.PerDay = float64(r.Grown) * scale
	for part, bytes := range after.parts {
		r.Parts[part] = int64(float64(bytes-before.parts[part]) * scale)
	}
	return r, nil
}

// hasten makes the heartbeat as quick as it may be, and has the count of blocks end an epoch where the clock would have.
func (r *Idle) hasten(g *hashchain.Genesis) {
	p := &g.Params
	r.BlocksPerEpoch, r.BlocksPerDay = int(p.EpochTime/p.Heartbeat), float64(24*time.Hour)/float64(p.Heartbeat.Duration())
	p.MinEpochBlocks, p.EpochTime, p.Heartbeat = uint64(r.BlocksPerEpoch), epoch.SpanOf(time.Second), epoch.SpanOf(50*time.Millisecond)
}

// Report lays the result out.
func (r *Idle) Report() *report.Report {
	t := report.NewTable("day", "An idle node's disk with wan timings: measured on faster blocks, scaled to a day",
		"validators", "%d", "blocks measured", "%d", "bytes grown", "%d", "blocks/epoch", "%d", "blocks/day", "%.0f",
		"MB/day", "%.2f", "beacon blocks", "%.2f", "key proofs", "%.2f", "snapshots", "%.2f")
	cells := []any{r.Validators, r.Blocks, r.Grown, r.BlocksPerEpoch, r.BlocksPerDay, r.PerDay / 1e6}
	bars := report.Series{Name: "mean node"}
	for _, part := range []store.Part{store.BeaconBlocks, store.KeyProofs, store.Snapshots} {
		cells = append(cells, megabytes(r.Parts[part]))
		bars.Add(0, megabytes(r.Parts[part]))
	}
	t.Add(cells...)
	return &report.Report{
		Name: "idle", Title: "The disk of an idle network", Record: r.Record, Tables: []report.Table{t},
		Charts: []report.Chart{{
			Name: "day", Title: "An idle day on disk (measured, scaled)", Y: "MB per node",
			Bars: []string{"beacon blocks", "key proofs", "snapshots"}, Series: []report.Series{bars},
		}},
		Notes: []string{"Real nodes made whole epochs of empty blocks, as many to an epoch as with wan timings but without the wait between them. " +
			"The growth of the stopped homes is scaled to a day's blocks."},
	}
}
