package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/throughput"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/shard"
)

func newBenchThroughputCommand() *cobra.Command {
	const maxProbes = 10_000
	var config throughput.Config
	var profile string
	c := &cobra.Command{
		Use:   "throughput",
		Short: "Measure transfers a second and latency, on real nodes in one process",
		Long: "Signs transfers beforehand and hands them to real nodes with the safe parameters, real sockets and\n" +
			"synced disks, with at most 10,000 not yet final. Then it takes the latency of single transfers,\n" +
			"and checks every transfer, balance and nonce on the stopped nodes' disks.",
		Example: "  dbscp bench throughput\n  dbscp bench throughput --validators 16 --cpuprofile cpu.prof",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			if err := cmp.Or(
				inRange("shards", int(shard.MinCount), int(shard.MaxCount), config.Shards),
				inRange("validators", 1, cluster.MaxValidators, config.Validators),
				inRange("transfers", 1, workload.MaxTransfers, config.Transfers),
				inRange("accounts", 1, workload.MaxAccounts, config.Accounts),
				inRange("probes", 1, maxProbes, config.Probes),
			); err != nil {
				return err
			}
			if profile != "" {
				var file *os.File
				if file, err = os.Create(profile); err != nil {
					return fmt.Errorf("--cpuprofile: %w", err)
				}
				defer func() { err = errors.Join(err, file.Close()) }()
				config.Profile = file
			}
			return runBench(c, func(progress report.Progress) (*throughput.Result, error) {
				return throughput.Measure(c.Context(), config, warnings(c), progress)
			})
		},
	}
	c.Flags().IntVar(&config.Shards, "shards", 4, "shards, counting the combining shard")
	c.Flags().IntVar(&config.Validators, "validators", 8, "validators")
	c.Flags().IntVar(&config.Transfers, "transfers", 60_000, "transfers that are timed together")
	c.Flags().IntVar(&config.Accounts, "accounts", 10_000, "accounts that they move between")
	c.Flags().IntVar(&config.Probes, "probes", 100, "further transfers, sent one at a time for their latency")
	c.Flags().Uint64Var(&config.Seed, "seed", 1, "seed of the receivers and values")
	c.Flags().StringVar(&profile, "cpuprofile", "", "file for a CPU profile of the timed transfers")
	addMeasuredProtocolFlag(c, &config.Protocol)
	return c
}
