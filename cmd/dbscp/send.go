package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// amountFlag is --amount.
type amountFlag struct {
	coin.Amount
	takesAll, all bool
}

func addAmountFlag(c *cobra.Command, what string) *amountFlag {
	f := &amountFlag{}
	c.Flags().Var(f, "amount", what+": coins (1.5), or with a unit (20gwei, 7wei)")
	require(c, "amount")
	return f
}

// addAmountOrAllFlag adds an --amount that may also be "all".
func addAmountOrAllFlag(c *cobra.Command, what, all string) *amountFlag {
	f := addAmountFlag(c, what)
	f.takesAll = true
	c.Flag("amount").Usage += ", or all for " + all
	return f
}

func (f *amountFlag) Set(text string) (err error) {
	if f.all = strings.EqualFold(strings.TrimSpace(text), "all"); !f.all {
		f.Amount, err = coin.Parse(text)
	} else if !f.takesAll {
		err = errors.New("staking all would leave nothing for the fee of withdrawing it: give a number of coins")
	}
	return err
}

func (*amountFlag) Type() string { return "amount" }

func newSendCommand() *cobra.Command {
	var receiver, memo string
	c := &cobra.Command{
		Use:   "send --to ADDRESS --amount AMOUNT",
		Short: "Send coins, and wait until that is final",
		Long:  "Sends coins to an account in any shard. When the command returns, the receiver can spend them.",
		Example: "  dbscp send --dev-account 0 --to 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --amount 1.5\n" +
			"  dbscp send --keystore alice.json --to 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --amount 20gwei --json",
		Args: cobra.NoArgs,
	}
	signer, amount := addSignerFlags(c), addAmountOrAllFlag(c, "what to send", "the balance less the fee")
	c.Flags().StringVar(&receiver, "to", "", "the receiver's address")
	c.Flags().StringVar(&memo, "memo", "", "text to go with it, which anyone can read")
	require(c, "to")
	c.RunE = func(c *cobra.Command, _ []string) error {
		to, err := wallet.ParseAddress(receiver)
		if err != nil {
			return usagef("--to: %w", err)
		}
		if err := wallet.CheckPayment(to, memo); err != nil {
			return usageError{err}
		}
		sender, err := signer.sender(c)
		if err != nil {
			return err
		}
		var way *wallet.Way
		if amount.all {
			way, err = sender.PayAll(c.Context(), to, memo)
		} else {
			way, err = sender.Pay(c.Context(), to, amount.Amount, memo)
		}
		if err != nil {
			return err
		}
		return result(c, way, func(t table) { printWay(t, way) })
	}
	return c
}
