package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/resharding"
	"github.com/dbscp/dbscp/shard"
)

func newBenchReshardingCommand() *cobra.Command {
	const maxTrials, maxWorkBits, maxEpochs = 1000, 26, 100
	var config resharding.Config
	c := &cobra.Command{
		Use:   "resharding",
		Short: "Measure the cost of dealing validators to shards, and the pause at an epoch change",
		Long: "Times the real hashing of shares, of plain proof of stake and of proof of work (the paper's figures 12\n" +
			"to 14). Then it runs a real network under a steady load through some epoch changes.",
		Example: "  dbscp bench resharding --out results\n  dbscp bench resharding --work-bits 20 --shards 2,4 --epochs 0",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if config.EpochTime < time.Second || config.EpochTime > time.Minute {
				return usagef("--epoch-time is %v: it must be from 1s to 1m", config.EpochTime)
			}
			if err := cmp.Or(
				inRange("shards", int(shard.MinCount), int(shard.MaxCount), config.Shards...),
				inRange("trials", 1, maxTrials, config.Trials),
				inRange("work-bits", 1, maxWorkBits, config.WorkBits),
				inRange("epochs", 0, maxEpochs, config.Epochs),
				inRange("validators", 1, cluster.MaxValidators, config.Validators),
			); err != nil {
				return err
			}
			return runBench(c, func(progress report.Progress) (*resharding.Result, error) {
				return resharding.Measure(c.Context(), config, warnings(c), progress)
			})
		},
	}
	f := c.Flags()
	f.IntSliceVar(&config.Shards, "shards", []int{2, 4, 8, 12, 16, 20}, "numbers of shards, each with 5 validators a shard")
	f.IntVar(&config.Trials, "trials", 10, "seeds for each number of shards")
	f.IntVar(&config.WorkBits, "work-bits", 15, "zero bits that a proof of work starts with")
	f.Uint64Var(&config.Seed, "seed", 1, "seed of the trials and the transfers")
	f.IntVar(&config.Epochs, "epochs", 5, "epoch changes of the real network, or 0 to run none")
	f.DurationVar(&config.EpochTime, "epoch-time", 5*time.Second, "length of its epochs")
	f.IntVar(&config.Validators, "validators", 6, "its validators")
	return c
}
