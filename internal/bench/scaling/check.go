package scaling

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/costs"
	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/throughput"
	"github.com/dbscp/dbscp/internal/config/preset"
)

const (
	checkShards     = 4
	loopbackMegabit = 100_000
	loadedStage     = "throughput" // as [throughput.Measure] names it

	// A real run must be saturated, as the simulation is. With one wallet each, a few nodes leave the
	// cores idle while they wait for the storers' verdicts.
	walletsPerNode = 4
	// maxWindow is the transfers that are not final yet: three full blocks of each shard, and some.
	maxWindow = 20_000
	// minWindows are in a run. The first fills the network and the last drains it, so neither is timed.
	minWindows = 5
)

// Check is a real run in one process, beside its simulation on the same shared cores.
type Check struct {
	Shards         int     `json:"shards"`
	Validators     int     `json:"validators"`
	BlockTransfers int     `json:"transfers_per_tx_block"` // of the real run, which the simulation is given
	Measured       float64 `json:"measured_per_second"`
	MeasuredCPU    float64 `json:"measured_cpu_us_per_transfer"`
	WholeRun       float64 `json:"whole_run_per_second"` // with its start and end, which the two above leave out
	Busy           float64 `json:"measured_cores_busy"`  // the share of the cores' time that the real run took
	Simulated      float64 `json:"simulated_per_second"`
	SimulatedCPU   float64 `json:"simulated_cpu_us_per_transfer"`
	Error          float64 `json:"error"`
	CPUError       float64 `json:"cpu_error"`
	WithinGoal     bool    `json:"within_goal"` // in both
}

// check holds the simulation to the steady part of a real run, as it has no start or end of its own.
func (r *Result) check(ctx context.Context, validators int, log *slog.Logger, progress report.Progress) error {
	config := r.config
	var run course
	window := min(max(config.CheckTransfers/minWindows, 1), maxWindow)
	measured, err := throughput.Measure(ctx, throughput.Config{
		Protocol: config.Protocol, Shards: checkShards, Validators: validators, Transfers: config.CheckTransfers, Accounts: costs.Accounts,
		CrossShard: new(costs.CrossShard), Window: window, WalletsPerNode: walletsPerNode, Seed: config.Seed,
	}, log, func(stage string, done, total int) {
		if stage == loadedStage {
			run.note(moment{done, time.Now(), meter.ProcessCPU()})
		}
		progress(fmt.Sprintf("real %d: %s", validators, stage), done, total)
	})
	if err != nil {
		return err
	}
	c := Check{
		Shards: checkShards, Validators: validators, BlockTransfers: max(int(math.Ceil(measured.PerTxBlock)), MinBlockTransfers),
		Measured: measured.PerSecond, MeasuredCPU: measured.CPU, WholeRun: measured.PerSecond,
	}
	if perSecond, cpu, ok := run.steady(window, config.CheckTransfers-window); ok {
		c.Measured, c.MeasuredCPU = perSecond, cpu
	}
	c.Busy = c.Measured * c.MeasuredCPU / 1e6 / float64(runtime.GOMAXPROCS(0))

	dev, _ := preset.Genesis(preset.Dev) // the preset exists
	dev.Params.Shards = checkShards
	n := costed.Network{
		Params: config.rules(dev), Validators: validators, Seed: config.Seed, BlockTransfers: c.BlockTransfers, Blocks: 3 * config.Blocks,
		Hardware: costed.Hardware{Cores: runtime.GOMAXPROCS(0), Shared: true, Megabit: loopbackMegabit},
	}
	progress(fmt.Sprintf("costs for %d", validators), 0, 1)
	if n.Costs, err = costs.Measure(ctx, n.BlockTransfers); err != nil { // a transfer costs more in a smaller block
		return err
	}
	simulated, err := n.Simulate(ctx, func(done, total int) { progress(fmt.Sprintf("simulated %d", validators), done, total) })
	if err != nil {
		return err
	}
	c.Simulated, c.SimulatedCPU = simulated.PerSecond, 1e6*simulated.CPU*float64(n.Hardware.Cores)/simulated.PerSecond
	r.Checks = append(r.Checks, c.judged())
	return nil
}

func (c Check) judged() Check {
	c.Error, c.CPUError = c.Simulated/c.Measured-1, c.SimulatedCPU/c.MeasuredCPU-1
	c.WithinGoal = max(math.Abs(c.Error), math.Abs(c.CPUError)) <= tolerance
	return c
}

// course is how a real run went: a moment for each rise in the transfers that are final.
type course []moment

type moment struct {
	final int
	at    time.Time
	cpu   time.Duration
}

func (c *course) note(m moment) {
	if n := len(*c); n == 0 || m.final > (*c)[n-1].final {
		*c = append(*c, m)
	}
}

// steady returns the transfers a second, and the µs of CPU for each, while from first to last were final.
// It fails for a run that is too short to have such a part.
func (c course) steady(first, last int) (perSecond, cpu float64, ok bool) {
	c = slices.DeleteFunc(slices.Clone(c), func(m moment) bool { return m.final < first || m.final > last })
	if len(c) < 2 {
		return 0, 0, false
	}
	from, to := c[0], c[len(c)-1]
	final := float64(to.final - from.final)
	return final / to.at.Sub(from.at).Seconds(), 1e6 * (to.cpu - from.cpu).Seconds() / final, true
}
