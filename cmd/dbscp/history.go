package main

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

const defaultHistoryLimit = 25

func newHistoryCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "history ADDRESS",
		Short: "Show what an account has sent and received, newest first",
		Example: "  dbscp history 0x70997970C51812dc3A010C7d01b50e0d17dc79C8\n" +
			"  dbscp history 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --all --json",
		Args: cobra.ExactArgs(1),
	}
	node := addEndpoint(c)
	limit := c.Flags().Int("limit", defaultHistoryLimit, "the most entries to show")
	cursor := c.Flags().String("cursor", "", "go on from where an earlier page ended")
	all := c.Flags().Bool("all", false, fmt.Sprintf("show every page, up to %d entries", wallet.MaxEntries))
	c.MarkFlagsMutuallyExclusive("limit", "all")
	c.RunE = func(c *cobra.Command, args []string) error {
		address, err := wallet.ParseAddress(args[0])
		if err != nil {
			return usageError{err}
		}
		if *limit < 1 || *limit > wallet.MaxEntries {
			return usagef("--limit is %d: it must be from 1 to %d", *limit, wallet.MaxEntries)
		}
		if *all {
			*limit = wallet.MaxEntries
		}
		history, err := wallet.Node(node.call).History(c.Context(), address, *limit, *cursor)
		if err != nil {
			return err
		}
		return result(c, history, func(t table) { printHistory(t, history) })
	}
	return c
}

func printHistory(t table, h *wallet.History) {
	if len(h.Entries) == 0 {
		t.row("No transfers.")
	} else {
		t.row("block", "time", "direction", "coins", "other party", "shards", "hash")
	}
	for _, e := range h.Entries {
		other, way, hash := e.To.Hex(), fmt.Sprintf("%d -> %d", e.FromShard, e.ToShard), e.Hash.Hex()
		switch {
		case e.Payout:
			other, way = "staking", fmt.Sprint("beacon -> ", e.ToShard)
		case e.Staking():
			other, way = "staking", fmt.Sprint(e.FromShard, " -> beacon")
		case e.Direction == "received":
			other = e.From.Hex()
		}
		if e.Hash == (common.Hash{}) {
			hash = "-"
		}
		t.row(e.Block, blockTimeText(e.Time), e.Direction, e.Value.InCoins(), other, way, hash)
	}
	if h.Next != nil {
		t.row("For older ones, add --cursor " + *h.Next)
	}
}
