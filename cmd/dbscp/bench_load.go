package main

import (
	"cmp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/bench/load"
	"github.com/dbscp/dbscp/internal/bench/report"
)

func newBenchLoadCommand() *cobra.Command {
	var config load.Config
	var funder *keyFlags
	c := &cobra.Command{
		Use:   "load",
		Short: "Load a running network at a steady rate, and audit the balances",
		Long: "Funds new accounts, sends transfers among them at the rate whether or not the network keeps up, and\n" +
			"checks every balance at every node. Latency counts from when a transfer was due. A dev account pays,\n" +
			"unless --keystore names another; the coins go on fees. Several runs can share a network.",
		Example: "  dbscp bench load --rate 500 --duration 1m --out results\n" +
			"  dbscp bench load --rpc http://10.0.0.1:26601,http://10.0.0.2:26601 --keystore funder.json",
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			if err := checkBenchLoad(&config); err != nil {
				return err
			}
			if c.Flags().Changed("dev-account") || funder.keystore != "" {
				if config.Funder, err = funder.key(c); err != nil {
					return err
				}
			}
			var r *load.Result
			if err = runBench(c, func(progress report.Progress) (*load.Result, error) {
				r, err = load.Measure(c.Context(), config, progress)
				for i := 0; r == nil && i < len(config.URLs); i++ {
					err = cmp.Or(checkPort(c.Context(), config.URLs[i]), err)
				}
				return r, err
			}); err != nil {
				return err
			}
			if asJSON, _ := c.Flags().GetBool("json"); asJSON { // the tables have them as notes
				for _, warning := range r.Warnings() {
					warn(c, "%s", warning)
				}
			}
			return r.Failure()
		},
	}
	c.Flags().StringSliceVar(&config.URLs, "rpc", []string{defaultRPC}, "URLs of nodes, separated by commas")
	c.Flags().Float64Var(&config.Rate, "rate", 100, "transfers a second, over all the nodes")
	c.Flags().DurationVar(&config.Duration, "duration", 30*time.Second, "how long to send for")
	c.Flags().IntVar(&config.Accounts, "accounts", 256, "accounts that the transfers move between")
	c.Flags().Uint64Var(&config.Seed, "seed", 1, "seed of the receivers and values; the accounts are new in each run")
	funder = addKeyFlags(c, "pay")
	return c
}

// checkBenchLoad also completes the URLs, and drops any that is given twice.
func checkBenchLoad(config *load.Config) error {
	var urls []string
	for _, text := range config.URLs {
		url, err := parseURL(text)
		if err != nil {
			return err
		}
		if !slices.Contains(urls, url) {
			urls = append(urls, url)
		}
	}
	config.URLs = urls
	if err := cmp.Or(inRange("rate", load.MinRate, load.MaxRate, config.Rate), inRange("accounts", 2, load.MaxAccounts, config.Accounts)); err != nil {
		return err
	}
	switch {
	case len(urls) == 0:
		return usagef("--rpc is empty: it must be a URL such as %s", defaultRPC)
	case config.Duration <= 0:
		return usagef("--duration is %v: it must be above zero", config.Duration)
	case config.Transfers() > load.MaxTransfers:
		return usagef("--rate and --duration make %.0f transfers: a run takes at most %d", config.Transfers(), load.MaxTransfers)
	}
	return nil
}
