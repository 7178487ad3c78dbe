package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

func newTxCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "tx HASH",
		Short:   "Show a transfer's way from the sender's shard to the beacon to the receiver's shard",
		Example: "  dbscp tx 0x5c50...2060\n  dbscp tx 0x5c50...2060 --verify --genesis net/genesis.json",
		Args:    cobra.ExactArgs(1),
	}
	flags := addProofFlags(c)
	c.RunE = func(c *cobra.Command, args []string) error {
		hash, err := wallet.ParseHash(args[0])
		if err != nil {
			return usageError{err}
		}
		source, err := flags.source(c)
		if err != nil {
			return err
		}
		way, err := source.Way(c.Context(), hash)
		if err != nil {
			return flags.node.explain(c.Context(), err)
		}
		return result(c, way, func(t table) { printWay(t, way) })
	}
	return c
}

func printWay(t table, w *wallet.Way) {
	t.row("hash", w.Hash)
	t.row("status", w.Status)
	if w.Reason != "" {
		t.row("reason", w.Reason)
	}
	if w.Ends == nil {
		return
	}
	t.row("from", w.From)
	t.row("to", w.To)
	t.row("amount", coinsText(w.Value))
	if w.Fee != nil {
		t.row("fee", coinsText(*w.Fee))
	}
	if w.Memo != "" {
		t.row("memo", w.Memo)
	}
	source := fmt.Sprint("shard ", w.FromShard)
	if w.Status == wallet.Pending {
		t.row(source, "waiting for a block")
	} else if w.IsFinal() {
		t.row(source, "debited the sender")
		t.row("beacon", fmt.Sprintf("made it final in block %d, at %s", w.Block, blockTimeText(w.Time)))
		t.row(arrivalOf(w))
	}
	if w.Verified {
		t.row("verified", "by proofs")
	}
}

// arrivalOf describes the last leg of a final transfer.
func arrivalOf(w *wallet.Way) (place, what string) {
	when := ""
	if w.DeliveredBlock != 0 {
		when = fmt.Sprint(" in block ", w.DeliveredBlock)
	}
	switch place = fmt.Sprint("shard ", w.ToShard); {
	case !w.Staking() && w.Status == wallet.Delivered:
		return place, "credited the receiver" + when
	case !w.Staking():
		return place, "has the relay on its way; the receiver can already spend it"
	case w.Status != wallet.Delivered:
		return "beacon", "has yet to apply the operation"
	case w.Refusal != "":
		return "beacon", fmt.Sprintf("refused the operation%s, and refunded any amount: %s", when, w.Refusal)
	case w.Verified:
		return "beacon", "applied the operation, or refused and refunded it: no proof says which"
	}
	return "beacon", "applied the operation" + when
}
