package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/replay"
	"github.com/dbscp/dbscp/internal/tools/trace"
)

func newReplayCommand() *cobra.Command {
	var urls []string
	var dryRun bool
	var source trace.Source
	c := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Send a trace of transfers through a running network, and check every balance",
		Long: "Derives a key for each address of the trace, funds it from the dev accounts, sends the transfers,\n" +
			"and checks every balance. The trace is an export of Etherscan, BigQuery, cryo, ethereum-etl or XBlock,\n" +
			"or any CSV, JSON, Parquet or xlsx file with from, to and value. Files, folders, archives and - for\n" +
			"standard input are read in order. Rows with no receiver are skipped.",
		Example: "  dbscp replay transfers.csv\n  dbscp replay exports/ --skip-reverted --dry-run\n" +
			"  dbscp replay transfers.csv.gz --rpc http://127.0.0.1:26601,http://127.0.0.1:26603",
		Args: cobra.MinimumNArgs(1),
		RunE: func(c *cobra.Command, args []string) (err error) {
			for i := range urls {
				if urls[i], err = parseURL(urls[i]); err != nil {
					return err
				}
			}
			source.Paths, source.Stdin = args, c.InOrStdin()
			var report *replay.Report
			if dryRun {
				report, err = replay.DryRun(c.Context(), source)
			} else {
				bar := newProgress(c)
				report, err = replay.Run(c.Context(), source, urls, bar.update)
				bar.finish()
				for i := 0; err != nil && i < len(urls); i++ {
					err = cmp.Or(checkPort(c.Context(), urls[i]), err)
				}
			}
			if err != nil {
				return err
			}
			return printReplay(c, report)
		},
	}
	c.Flags().StringSliceVar(&urls, "rpc", []string{defaultRPC}, "URLs of nodes, separated by commas")
	c.Flags().BoolVar(&dryRun, "dry-run", false, "only read the trace")
	addTraceFlags(c, &source)
	return c
}

// traceFlags are those of every command that reads a trace.
var traceFlags = []string{"unit", "accept-rounded", "skip-reverted", "skip-tokens"}

func addTraceFlags(c *cobra.Command, source *trace.Source) {
	source.Warn = func(warning string) { warn(c, "%s", warning) }
	f := c.Flags()
	f.TextVar(&source.Unit, "unit", source.Unit, "`unit` of values that the trace gives none for: wei, gwei or ether")
	f.BoolVar(&source.AcceptRounded, "accept-rounded", false, "take values that floating point may have rounded, as they are written")
	f.BoolVar(&source.SkipReverted, "skip-reverted", false, "leave out rows that the trace marks as failed")
	f.BoolVar(&source.SkipTokens, "skip-tokens", false, "leave out rows that move a token")
	offer(c, "unit", "wei", "gwei", "ether")
}

func printReplay(c *cobra.Command, r *replay.Report) error {
	err := result(c, r, func(t table) {
		t.row("rows", r.Rows)
		t.row("transfers", r.Transfers)
		for _, part := range []struct {
			label string
			count int
		}{{"  reverted", r.Reverted}, {"  of tokens", r.Tokens}, {"  rounded", r.Rounded}} {
			if part.count > 0 {
				t.row(part.label, part.count)
			}
		}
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
