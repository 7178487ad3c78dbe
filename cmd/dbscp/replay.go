package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/replay"
)

func newReplayCommand() *cobra.Command {
	var urls []string
	var dryRun bool
	c := &cobra.Command{
		Use:   "replay FILE",
		Short: "Send a CSV file of transfers through a running network, and check every balance",
		Long: "Derives a key for each address of the file, funds it from the dev accounts, sends the transfers,\n" +
			"and checks every balance. The file is ours, ethereum-etl's, XBlock's or BlockEmulator's, plain or\n" +
			"gzipped: any with columns for from, to and value. Rows with no receiver are skipped.",
		Example: "  dbscp replay transfers.csv\n  dbscp replay transfers.csv.gz --rpc http://127.0.0.1:26601,http://127.0.0.1:26603",
		Args:    cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) (err error) {
			for i := range urls {
				if urls[i], err = parseURL(urls[i]); err != nil {
					return err
				}
			}
			var report *replay.Report
			if dryRun {
				report, err = replay.DryRun(args[0])
			} else {
				bar := newProgress(c)
				report, err = replay.Run(c.Context(), args[0], urls, bar.update)
				bar.finish()
			}
			if err != nil {
				return err
			}
			return printReplay(c, report)
		},
	}
	c.Flags().StringSliceVar(&urls, "rpc", []string{defaultRPC}, "URLs of nodes, separated by commas")
	c.Flags().BoolVar(&dryRun, "dry-run", false, "only read the file")
	return c
}

func printReplay(c *cobra.Command, r *replay.Report) error {
	err := result(c, r, func(t table) {
		t.row("rows", r.Rows)
		t.row("transfers", r.Transfers)
		for _, reason := range slices.Sorted(maps.Keys(r.Skipped)) {
			t.row("skipped", fmt.Sprintf("%d (%s)", r.Skipped[reason], reason))
		}
		t.row("value", r.Value.InCoins()+" coins")
		if r.Outcome == nil {
			return
		}
		t.row("cross-shard", r.CrossShard)
		t.row("transfers/s", fmt.Sprintf("%.0f", r.TransfersPerSecond))
		t.row("mismatches", r.Mismatches)
		for _, m := range r.Examples {
			t.row("", fmt.Sprintf("%v has %v wei, and should have %v", m.Account, m.Balance, m.Expected))
		}
	})
	if err != nil || r.Outcome == nil {
		return err
	}
	for _, url := range r.Unreachable {
		warn(c, "%s did not answer, and was not used", url)
	}
	if r.Mismatches > 0 {
		return fmt.Errorf("%d balances are wrong: was another replay of the same addresses running?", r.Mismatches)
	}
	return nil
}
