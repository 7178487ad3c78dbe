package scaling

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"runtime"

	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/throughput"
	"github.com/dbscp/dbscp/internal/config/preset"
)

const (
	checkShards     = 4
	loopbackMegabit = 100_000
)

// Check is a real run in one process, beside its simulation on the same shared cores.
type Check struct {
	Shards         int     `json:"shards"`
	Validators     int     `json:"validators"`
	BlockTransfers int     `json:"transfers_per_tx_block"` // of the real run, which the simulation is given
	Measured       float64 `json:"measured_per_second"`
	MeasuredCPU    float64 `json:"measured_cpu_us_per_transfer"`
	Simulated      float64 `json:"simulated_per_second"`
	SimulatedCPU   float64 `json:"simulated_cpu_us_per_transfer"`
	Error          float64 `json:"error"`
	WithinGoal     bool    `json:"within_goal"`
}

func (r *Result) check(ctx context.Context, validators int, log *slog.Logger, progress report.Progress) error {
	const accounts = 10_000
	config := r.config
	measured, err := throughput.Measure(ctx, throughput.Config{
		Protocol: config.Protocol, Shards: checkShards, Validators: validators, Transfers: config.CheckTransfers, Accounts: accounts,
		CrossShard: new(crossShard), Seed: config.Seed,
	}, log, func(stage string, done, total int) {
		progress(fmt.Sprintf("real %d: %s", validators, stage), done, total)
	})
	if err != nil {
		return err
	}
	dev, _ := preset.Genesis(preset.Dev) // the preset exists
	dev.Params.Shards = checkShards
	n := costed.Network{
		Params: config.rules(dev), Validators: validators, Costs: r.Costs, Seed: config.Seed,
		Hardware:       costed.Hardware{Cores: runtime.GOMAXPROCS(0), Shared: true, Megabit: loopbackMegabit},
		BlockTransfers: int(math.Ceil(measured.PerTxBlock)), Blocks: 3 * config.Blocks,
	}
	simulated, err := n.Simulate(ctx, func(done, total int) { progress(fmt.Sprintf("simulated %d", validators), done, total) })
	if err != nil {
		return err
	}
	off := simulated.PerSecond/measured.PerSecond - 1
	r.Checks = append(r.Checks, Check{
		Shards: checkShards, Validators: validators, BlockTransfers: n.BlockTransfers,
		Measured: measured.PerSecond, MeasuredCPU: measured.CPU,
		Simulated: simulated.PerSecond, SimulatedCPU: 1e6 * simulated.CPU * float64(n.Hardware.Cores) / simulated.PerSecond,
		Error: off, WithinGoal: math.Abs(off) <= tolerance,
	})
	return nil
}
