package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// holdings are an account and the validator that it operates, if any.
type holdings struct {
	*wallet.Account
	Validator *wallet.Validator `json:"validator,omitempty"`
}

func newBalanceCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "balance ADDRESS",
		Short: "Show what an account can spend, and what it has staked or is unbonding",
		Example: "  dbscp balance 0x70997970C51812dc3A010C7d01b50e0d17dc79C8\n" +
			"  dbscp balance 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --verify --genesis net/genesis.json",
		Args: cobra.ExactArgs(1),
	}
	flags := addProofFlags(c)
	c.RunE = func(c *cobra.Command, args []string) error {
		address, err := wallet.ParseAddress(args[0])
		if err != nil {
			return usageError{err}
		}
		source, err := flags.source(c)
		if err != nil {
			return err
		}
		a, err := source.Account(c.Context(), address)
		if err != nil {
			return flags.node.explain(c.Context(), err)
		}
		var operated *wallet.Validator
		if node, unproved := source.(wallet.Node); unproved {
			if operated, err = node.Operated(c.Context(), address); err != nil {
				return err
			}
		}
		return result(c, holdings{a, operated}, func(t table) {
			t.row("balance", coinsText(a.Balance))
			if !a.InFlight.IsZero() {
				t.row("in flight", coinsText(a.InFlight)+" of that, final and on the way from other shards")
			}
			if operated != nil {
				t.row("staked", coinsText(operated.Stake))
				printWithdrawals(t, operated.Withdrawals)
			}
			t.row("nonce", a.Nonce)
			t.row("shard", a.Shard)
			t.row("as of", fmt.Sprint("block ", a.Block))
			if a.Verified {
				t.row("verified", "by proofs")
			}
		})
	}
	return c
}
