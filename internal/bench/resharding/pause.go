package resharding

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// The load is light, but leaves work waiting whenever a block becomes final.
const (
	pauseShards   = 4
	pauseAccounts = 200
	transferEvery = 5 * time.Millisecond
)

// Pause is what epoch changes do to the gaps between blocks with transfers, in milliseconds.
type Pause struct {
	Shards     int `json:"shards"`
	Validators int `json:"validators"`
	// BlockTime is the median gap away from any change.
	BlockTime    float64 `json:"block_time_ms"`
	BlockTimeP99 float64 `json:"block_time_ms_p99"`
	// Gaps has the longest gap that touches each closing block. A pause is that less the block time.
	Gaps     []float64 `json:"gaps_at_changes_ms"`
	Median   float64   `json:"pause_ms_p50"`
	Max      float64   `json:"pause_ms_max"`
	InBlocks float64   `json:"pause_in_block_times"` // of the median

	steady, changing report.Series
}

func measurePause(ctx context.Context, config Config, log *slog.Logger, progress report.Progress) (_ *Pause, err error) {
	// A slow machine's epochs run over, so there are spare transfers, and the run ends by the changes seen.
	const spare = 3
	accounts, err := workload.NewAccounts(ctx, pauseAccounts)
	if err != nil {
		return nil, err
	}
	payments, err := workload.Generator{Seed: config.Seed}.Draw(accounts, int(config.EpochTime/transferEvery)*(config.Epochs+1)*spare)
	if err != nil {
		return nil, err
	}
	load, err := accounts.Sign(ctx, cluster.Rules(), payments)
	if err != nil {
		return nil, err
	}
	c, err := cluster.Start(ctx, devnet.Options{Shards: pauseShards, Validators: config.Validators, EpochTime: config.EpochTime}, load, log)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Remove()) }()
	sent, err := c.Trickle(ctx, transferEvery, func() bool {
		changes := len(pauseOf(c.Blocks()).Gaps)
		progress("epoch changes", changes, config.Epochs)
		return changes >= config.Epochs
	})
	if err != nil {
		return nil, err
	}
	p := pauseOf(c.Blocks())
	if p.Shards, p.Validators = pauseShards, config.Validators; len(p.Gaps) == 0 || p.BlockTime == 0 {
		return nil, errors.New("the network made too few blocks to show a pause: use longer epochs or fewer validators")
	}
	if err := c.Finish(ctx, sent); err != nil {
		return nil, err
	}
	return p, c.Audit(ctx, load.First(sent))
}

// pauseOf counts a change once there is a block with transfers on each side of its closing block.
func pauseOf(blocks []cluster.Block) *Pause {
	p := &Pause{}
	var steady, changes []time.Duration
	var first, last time.Time
	var open bool // a change awaits its epoch's first transfers
	var longest time.Duration
	for _, b := range blocks {
		if first.IsZero() {
			if b.Transfers > 0 && !b.Closes {
				first, last = b.At, b.At
			}
			continue
		}
		if open = open || b.Closes; b.Transfers == 0 {
			continue
		}
		gap, series := b.At.Sub(last), &p.changing
		if last = b.At; !open {
			steady, series = append(steady, gap), &p.steady
		} else if longest = max(longest, gap); !b.Closes {
			changes, open, longest = append(changes, longest), false, 0
		}
		series.Add(b.At.Sub(first).Seconds(), report.Milliseconds(gap))
	}
	ms := func(gaps []time.Duration, percent int) float64 {
		return report.Milliseconds(report.Percentile(gaps, percent))
	}
	for _, gap := range changes {
		p.Gaps = append(p.Gaps, report.Milliseconds(gap))
	}
	p.BlockTime, p.BlockTimeP99 = ms(steady, 50), ms(steady, 99)
	p.Median, p.Max = ms(changes, 50)-p.BlockTime, ms(changes, 100)-p.BlockTime
	p.InBlocks = p.Median / p.BlockTime
	return p
}
