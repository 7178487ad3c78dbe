package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/storage/audit"
	"github.com/dbscp/dbscp/internal/storage/store"
)

type verified struct {
	*audit.Report
	Archive *archivist.Survey `json:"archive"`
}

func newVerifyCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "verify --home HOME",
		Short: "Check every block, certificate and state root that a stopped node has stored",
		Long: "Replays the hash chain with all its signatures, executes each stored shard from genesis, and compares\n" +
			"the stored snapshots, accounts and indexes. It needs no network, and names the first damage.\n" +
			"It also checks the pieces of the archive, which the node mends by itself.",
		Example: "  dbscp verify --home net/node0",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	c.RunE = func(c *cobra.Command, _ []string) (err error) {
		unlock, err := h.Lock()
		if err != nil {
			return h.Explain(err)
		}
		defer func() { err = errors.Join(err, unlock()) }()
		report, bar := &verified{Report: &audit.Report{Shards: []audit.ShardReport{}}, Archive: &archivist.Survey{Damaged: []string{}}}, newProgress(c)
		err = h.ReadChains(nil, func(s *store.Store, g *hashchain.Genesis) error {
			audited, err := audit.Run(c.Context(), s, g, func(done, total int) { bar.update("beacon blocks", done, total) })
			if err != nil {
				return err
			}
			kept, err := h.Archive()
			if report.Report = audited; kept == nil || err != nil {
				return err
			}
			return report.Archive.Take(c.Context(), s, kept, func(done, total int) { bar.update("archive files", done, total) })
		})
		bar.finish()
		if errors.Is(err, home.ErrNoChains) {
			return result(c, report, func(t table) { t.row("Nothing to verify: this node has stored no block yet.") })
		} else if err != nil {
			return h.Explain(err)
		}
		return result(c, report, func(t table) { printAudit(t, report) })
	}
	return c
}

func printAudit(t table, r *verified) {
	if r.From == 0 {
		t.row("hash chain", fmt.Sprintf("blocks 0 to %d, replayed from genesis with every signature", r.Height))
	} else {
		t.row("hash chain", fmt.Sprintf("blocks %d to %d, trusting the table of their first epoch; earlier ones are not fetched yet", r.From, r.Height))
	}
	for _, s := range r.Shards {
		how, accounts := "executed from genesis", "accounts match the state root"
		if !s.Executed {
			how = "matched to the hash chain but not executed, as earlier ones are pruned or not yet fetched"
		}
		if !s.Accounts {
			accounts = "accounts are still being fetched"
		}
		if s.Archived > 0 {
			how += fmt.Sprintf("; %d are left to the archive", s.Archived)
		}
		t.row(fmt.Sprint("shard ", s.ID), fmt.Sprintf("%d of %d blocks, with %d transactions, %s; %s", s.Blocks, s.Height, s.Transactions, how, accounts))
	}
	if r.Archive.Files > 0 {
		t.row("archive", fmt.Sprintf("%d pieces in %d files match their seals", r.Archive.Pieces, r.Archive.Files))
	}
	if bad := r.Archive.Damaged; len(bad) > 0 {
		t.row("", fmt.Sprintf("torn or damaged files: %d, such as %s/%s; once started, the node rebuilds them from the other keepers", len(bad), home.ArchiveDir, bad[0]))
		t.row("No other damage found.")
		return
	}
	t.row("No damage found.")
}
