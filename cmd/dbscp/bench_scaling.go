package main

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/scaling"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func newBenchScalingCommand() *cobra.Command {
	var config scaling.Config
	var noCheck bool
	var designs []string
	c := &cobra.Command{
		Use:   "scaling",
		Short: "Simulate throughput as shards and validators grow",
		Long: "Runs real engines on a simulated clock, each with its own cores, disk and link, at costs measured on this\n" +
			"machine (the paper's figures 11 and 15), and checks the simulation against real nodes. A network with\n" +
			"more validators than --simulate gets a model's figure where the simulations bear that out, and otherwise none.",
		Example: "  dbscp bench scaling --out results\n  dbscp bench scaling --shards 20 --validators 1000 --simulate 1000 --designs safe --blocks 2 --no-check",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if noCheck {
				config.Check = nil
			}
			config.Designs = slices.DeleteFunc(slices.Clone(scaling.Designs), func(d scaling.Design) bool { return !slices.Contains(designs, string(d)) })
			if len(designs) == 0 || len(config.Designs) != len(designs) {
				return usagef("--designs is %.40q: it must name some of safe, paper and unsharded, each once", strings.Join(designs, ","))
			}
			if err := checkScaling(config); err != nil {
				return err
			}
			return runBench(c, func(progress report.Progress) (*scaling.Result, error) {
				return scaling.Measure(c.Context(), config, warnings(c), progress)
			})
		},
	}
	f := c.Flags()
	f.IntSliceVar(&config.Shards, "shards", []int{2, 4, 8, 12, 16, 20}, "numbers of shards, each with 5 validators a shard")
	f.IntSliceVar(&config.Validators, "validators", nil, "numbers of validators of further, large networks")
	f.StringSliceVar(&designs, "designs", []string{"safe", "paper", "unsharded"}, "what to compare")
	f.IntVar(&config.LargeShards, "large-shards", 64, "their shards")
	f.IntVar(&config.Simulate, "simulate", 100, "most validators that are simulated; time and memory grow with their square")
	f.IntVar(&config.Hardware.Cores, "cores", 4, "cores of each simulated node")
	f.Float64Var(&config.Hardware.Megabit, "link-mbit", 1000, "its link, in Mbit/s each way")
	f.DurationVar(&config.Hardware.Latency, "latency", 10*time.Millisecond, "one-way delay between nodes")
	f.DurationVar(&config.RoundTime, "round-time", 4*time.Second, "how long a shard waits before it opens a further round")
	f.IntVar(&config.BlockTransfers, "block-transfers", txchain.MaxTransactions, "transfers in each tx block, up to 4096, or 2048 on protocol 1")
	f.IntVar(&config.Blocks, "blocks", 4, "blocks of each shard that are timed, after two to warm up; more for small networks with the paper's committees")
	f.IntSliceVar(&config.Check, "check", []int{4, 8}, "validators of the real runs that the simulation is checked against")
	f.IntVar(&config.CheckTransfers, "check-transfers", 100_000, "transfers of each real run")
	f.BoolVar(&noCheck, "no-check", false, "leave out the real runs")
	f.Uint64Var(&config.Seed, "seed", 1, "seed of the keys and the transfers")
	addMeasuredProtocolFlag(c, &config.Protocol)
	return c
}

func checkScaling(config scaling.Config) error {
	// Above maxValidators Caravel samples its voters, which the simulation has not been checked for.
	const maxValidators, maxCores, maxBlocks = 4000, 256, 1000
	if config.Hardware.Latency < 0 || config.Hardware.Latency > time.Second {
		return usagef("--latency is %v: it must be from 0s to 1s", config.Hardware.Latency)
	}
	if config.RoundTime < time.Second/2 || config.RoundTime > 20*time.Second {
		return usagef("--round-time is %v: it must be from 500ms to 20s", config.RoundTime)
	}
	return cmp.Or(
		inRange("shards", int(shard.MinCount), int(shard.MaxCount), config.Shards...),
		inRange("large-shards", int(shard.MinCount), int(shard.MaxCount), config.LargeShards),
		inRange("validators", 2, maxValidators, config.Validators...),
		inRange("simulate", 0, maxValidators, config.Simulate),
		inRange("cores", 1, maxCores, config.Hardware.Cores),
		inRange("link-mbit", 1, 1e6, config.Hardware.Megabit),
		inRange("block-transfers", scaling.MinBlockTransfers, config.MaxBlockTransfers(), config.BlockTransfers),
		inRange("blocks", 1, maxBlocks, config.Blocks),
		inRange("check", 2, cluster.MaxValidators, config.Check...),
		inRange("check-transfers", 1, workload.MaxTransfers, config.CheckTransfers),
	)
}
