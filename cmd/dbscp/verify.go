package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/audit"
	"github.com/dbscp/dbscp/internal/storage/store"
)

func newVerifyCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "verify --home HOME",
		Short: "Check every block, certificate and state root that a stopped node has stored",
		Long: "Replays the hash chain with all its signatures, executes each stored shard from genesis, and compares\n" +
			"the stored snapshots, accounts and indexes. It needs no network, and names the first damage.",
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
		report, bar := &audit.Report{Shards: []audit.ShardReport{}}, newProgress(c)
		err = h.ReadChains(nil, func(s *store.Store, g *hashchain.Genesis) (err error) {
			report, err = audit.Run(c.Context(), s, g, func(done, total int) { bar.update("beacon blocks", done, total) })
			return err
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

func printAudit(t table, r *audit.Report) {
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
		t.row(fmt.Sprint("shard ", s.ID), fmt.Sprintf("%d of %d blocks, with %d transactions, %s; %s", s.Blocks, s.Height, s.Transactions, how, accounts))
	}
	t.row("No damage found.")
}
