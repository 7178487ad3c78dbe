package main

import (
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/consensus"
	"github.com/dbscp/dbscp/internal/bench/report"
)

func newBenchConsensusCommand() *cobra.Command {
	var config consensus.Config
	c := &cobra.Command{
		Use:   "consensus",
		Short: "Simulate Caravel beside three other consensus engines",
		Long: "Runs each engine on the same simulated network, costs and work: calm, with a quarter silent, with partitions\n" +
			"that heal, and with a quarter that equivocates. It first tunes each engine's timers by the same search, and\n" +
			"also tries the claims of their papers. A seed gives the same figures however busy the machine is.\n" +
			"The other three are for study: no node can run on them.",
		Example: "  dbscp bench consensus --out results\n  dbscp bench consensus --engines caravel,rpos --validators 16,256 --json",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := checkConsensus(config); err != nil {
				return err
			}
			return runBench(c, func(progress report.Progress) (*consensus.Result, error) {
				return consensus.Measure(c.Context(), config, progress)
			})
		},
	}
	f := c.Flags()
	f.StringSliceVar(&config.Engines, "engines", consensus.Engines, "engines to compare")
	f.IntSliceVar(&config.Validators, "validators", []int{16, 64}, "numbers of validators, up to 256; the time taken grows with their square")
	f.DurationVar(&config.Duration, "duration", time.Minute, "simulated time of each run")
	f.Uint64Var(&config.Seed, "seed", 1, "seed of the network, the work, the faults and the draws")
	return c
}

func checkConsensus(config consensus.Config) error {
	known := strings.Join(consensus.Engines, ", ")
	if len(config.Engines) == 0 {
		return usagef("--engines is empty: name some of %s", known)
	}
	for i, engine := range config.Engines {
		if !slices.Contains(consensus.Engines, engine) {
			return usagef("--engines has %.40q: each must be one of %s", engine, known)
		}
		if slices.Contains(config.Engines[:i], engine) {
			return usagef("--engines has %s twice: name each once", engine)
		}
	}
	if config.Duration < consensus.MinDuration || config.Duration > consensus.MaxDuration {
		return usagef("--duration is %v: it must be from %v to %v", config.Duration, consensus.MinDuration, consensus.MaxDuration)
	}
	return inRange("validators", consensus.MinValidators, consensus.MaxValidators, config.Validators...)
}
