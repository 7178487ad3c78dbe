package main

import (
	"fmt"
	"math"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/sim"
)

// simGCPercent trades memory for speed: a run keeps little alive, and makes much garbage.
const simGCPercent = 400

func newSimCommand() *cobra.Command {
	var options sim.Options
	var trace bool
	c := &cobra.Command{
		Use:   "sim",
		Short: "Run whole nodes through seeded faults and adversaries",
		Long: "Simulates one network for each seed, with faults, adversaries, staking churn and upgrades, and checks it\n" +
			"against a plain ledger. A seed always gives the same digest. A failure prints the command that replays it.",
		Example: "  dbscp sim --runs 100\n  dbscp sim --seed 42 --runs 1 --trace",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if options.Runs < 1 || uint64(options.Runs-1) > math.MaxUint64-options.Seed {
				return usagef("--runs is %d: it must be at least 1, and the last seed must be below 2^64", options.Runs)
			}
			if c.Flags().Changed("protocol") && (options.Protocol < 1 || options.Protocol > legacy.Latest) {
				return usagef("--protocol is %d: it must be from 1 to %d", options.Protocol, legacy.Latest)
			}
			defer debug.SetGCPercent(debug.SetGCPercent(simGCPercent))
			bar, shown := newProgress(c), 0
			options.Progress = func(r sim.Report) {
				for ; shown < len(r.Failures); shown++ {
					bar.finish()
					fmt.Fprintln(c.ErrOrStderr(), r.Failures[shown])
				}
				if !trace {
					bar.update("seeds", r.Runs, options.Runs)
				}
			}
			if trace {
				options.Trace = c.ErrOrStderr()
			}
			report := sim.Run(c.Context(), options)
			bar.finish()
			if err := c.Context().Err(); err != nil {
				return err
			}
			return printSim(c, options.Seed, report)
		},
	}
	c.Flags().Uint64Var(&options.Seed, "seed", 1, "the first seed")
	c.Flags().IntVar(&options.Runs, "runs", 1, "how many seeds to run")
	c.Flags().Uint64Var(&options.Protocol, "protocol", 0, "the protocol that each network starts on, 1 or 2 (default: each seed draws one)")
	c.Flags().BoolVar(&trace, "trace", false, "write all that happens, down to each message, to standard error")
	return c
}

func printSim(c *cobra.Command, seed uint64, r sim.Report) error {
	err := result(c, map[string]any{
		"seed": seed, "runs": r.Runs, "failures": len(r.Failures), "failed": append([]sim.Failure{}, r.Failures...), "digest": r.Digest,
		"simulated_hours": r.Simulated.Hours(), "blocks": r.Blocks, "transfers": r.Transfers, "upgrades": r.Upgrades,
	}, func(t table) {
		t.row("runs", r.Runs)
		t.row("failures", len(r.Failures))
		t.row("simulated", r.Simulated.Round(time.Second))
		t.row("blocks", r.Blocks)
		t.row("transfers", r.Transfers)
		t.row("upgrades", r.Upgrades)
		t.row("digest", r.Digest)
	})
	if err == nil && len(r.Failures) > 0 {
		err = fmt.Errorf("%d of %d seeds failed; replay the first with: %s", len(r.Failures), r.Runs, r.Failures[0].Replay())
	}
	return err
}
