// Package consensus compares Caravel with three other engines, on the simulated network of package arena.
//
// The others are for study. No node can run on them, and nothing but this experiment imports them.
package consensus

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/report"
)

// Limits of a [Config].
const (
	MinValidators, MaxValidators = 4, arena.MaxValidators
	MinDuration, MaxDuration     = arena.CutPeriod, 10 * time.Minute
)

// Config is the experiment.
type Config struct {
	Engines    []string      `json:"engines"`
	Validators []int         `json:"validators"`
	Duration   time.Duration `json:"duration_ns"` // of each run, on the simulated clock
	Seed       uint64        `json:"-"`
}

// Result is what it found. Every figure is simulated.
type Result struct {
	Runs   []Run   `json:"runs"`
	Claims []Claim `json:"claims"`
	report.Record
}

// Run is one engine in one scenario.
type Run struct {
	Engine     string `json:"engine"`
	Validators int    `json:"validators"`
	Scenario   string `json:"scenario"`
	Timers
	Blocks int `json:"blocks"` // that are final
	// Finality is from work's reaching the validators to its being final at one.
	P50 float64 `json:"finality_ms_p50"`
	P99 float64 `json:"finality_ms_p99"`
	// Unfinished is the share of those times that the end of the run cut short.
	Unfinished float64 `json:"unfinished"`
	// These are what all honest validators sent.
	Messages  float64 `json:"messages_per_block"`
	Bytes     float64 `json:"bytes_per_block"`
	PerSecond float64 `json:"messages_per_second"`
	// Recovery is the mean from a partition's end until all earlier work is final everywhere. It is nil
	// if there was no partition, or the network never got over one.
	Recovery *float64 `json:"recover_ms"`
	Forks    int      `json:"forks"`
}

// Measure tunes each engine to each size of network, runs it in every scenario, and tries its paper's claims.
func Measure(ctx context.Context, config Config, progress report.Progress) (*Result, error) {
	sizes := slices.Compact(slices.Sorted(slices.Values(config.Validators)))
	engines := slices.DeleteFunc(slices.Clone(Engines), func(e string) bool { return !slices.Contains(config.Engines, e) })
	runs, claims := make([][]Run, len(sizes)*len(engines)), make([][]Claim, len(engines))

	const stage = "tuning and running"
	var reporting sync.Mutex
	done := 0
	progress(stage, done, len(runs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range runs {
		group.Go(func() (err error) {
			engine, validators := engines[i%len(engines)], sizes[i/len(engines)]
			if runs[i], err = compete(ctx, config, engine, validators); err == nil && i < len(engines) {
				claims[i], err = tryClaims(ctx, engine, config.Seed)
			}
			if err != nil {
				return err
			}
			reporting.Lock()
			defer reporting.Unlock()
			done++
			progress(stage, done, len(runs))
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return &Result{slices.Concat(runs...), slices.Concat(claims...), report.NewRecord(config, config.Seed)}, nil
}

func compete(ctx context.Context, config Config, engine string, validators int) ([]Run, error) {
	timers, outcomes, err := tune(ctx, heat{engine: engine, validators: validators, duration: config.Duration, seed: config.Seed})
	if err != nil {
		return nil, err
	}
	var runs []Run
	for i, o := range outcomes {
		blocks := float64(max(o.Blocks, 1))
		run := Run{
			Engine: engine, Validators: validators, Scenario: scenarios[i], Timers: timers, Blocks: o.Blocks, Forks: o.Forks,
			P50: report.Milliseconds(report.Percentile(o.Finality, 50)), P99: report.Milliseconds(report.Percentile(o.Finality, 99)),
			Unfinished: float64(o.Unfinished) / float64(max(len(o.Finality), 1)),
			Messages:   float64(o.Messages) / blocks, Bytes: float64(o.Bytes) / blocks, PerSecond: float64(o.Messages) / o.Elapsed.Seconds(),
		}
		if len(o.Recovery) > 0 && o.Unrecovered == 0 {
			run.Recovery = new(report.Milliseconds(mean(o.Recovery)))
		}
		runs = append(runs, run)
	}
	return runs, nil
}
