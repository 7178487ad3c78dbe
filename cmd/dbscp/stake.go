package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

func newStakeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "stake",
		Short:   "Create and operate a validator",
		Long:    "The account that signs is the validator's operator. Each command waits until the beacon has applied it.",
		Example: "  dbscp stake create --dev-account 1 --home mynode --amount 5000\n  dbscp stake settle --dev-account 1",
	}
	c.AddCommand(
		newStakeCreateCommand(), newStakeUpdateCommand(),
		newStakeDepositCommand(), newStakeWithdrawCommand(),
		newStakePlainCommand("online", "Bring the validator back", (*wallet.Operator).Online),
		newStakePlainCommand("offline", "Stop the validator voting and earning, and keep its stake", (*wallet.Operator).Offline),
		newStakePlainCommand("settle", "Pay the validator's rewards to its operator", (*wallet.Operator).Settle),
	)
	return c
}

// stakeOperation is what one stake command does, once its flags have been read.
type stakeOperation = func(*wallet.Operator, context.Context) (*wallet.Outcome, error)

func newStakePlainCommand(name, short string, operate stakeOperation) *cobra.Command {
	c := &cobra.Command{Use: name, Short: short, Example: "  dbscp stake " + name + " --keystore operator.json", Args: cobra.NoArgs}
	signer := addSignerFlags(c)
	c.RunE = func(c *cobra.Command, _ []string) error { return runStakeOperation(c, signer, operate) }
	return c
}

func newStakeDepositCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "deposit --amount AMOUNT",
		Short:   "Add to the validator's stake",
		Example: "  dbscp stake deposit --keystore operator.json --amount 500",
		Args:    cobra.NoArgs,
	}
	signer, amount := addSignerFlags(c), addAmountFlag(c, "what to deposit")
	c.RunE = func(c *cobra.Command, _ []string) error {
		if amount.IsZero() {
			return usagef("--amount must be above zero")
		}
		return runStakeOperation(c, signer, func(o *wallet.Operator, ctx context.Context) (*wallet.Outcome, error) {
			return o.Deposit(ctx, amount.Amount)
		})
	}
	return c
}

func newStakeWithdrawCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "withdraw --amount AMOUNT",
		Short:   "Unbond some or all of the stake, to be paid after the withdrawal period",
		Example: "  dbscp stake withdraw --keystore operator.json --amount 500\n  dbscp stake withdraw --keystore operator.json --amount all",
		Args:    cobra.NoArgs,
	}
	signer, amount := addSignerFlags(c), addAmountOrAllFlag(c, "what to withdraw", "the whole stake")
	c.RunE = func(c *cobra.Command, _ []string) error {
		switch {
		case amount.all:
			return runStakeOperation(c, signer, (*wallet.Operator).WithdrawAll)
		case amount.IsZero():
			return usagef("--amount must be above zero")
		}
		return runStakeOperation(c, signer, func(o *wallet.Operator, ctx context.Context) (*wallet.Outcome, error) {
			return o.Withdraw(ctx, amount.Amount)
		})
	}
	return c
}

func runStakeOperation(c *cobra.Command, signer *signerFlags, operate stakeOperation) error {
	sender, err := signer.sender(c)
	if err != nil {
		return err
	}
	operator, err := sender.Operator(c.Context())
	if err != nil {
		return err
	}
	outcome, err := operate(operator, c.Context())
	if err != nil {
		return err
	}
	return result(c, outcome, func(t table) {
		t.row("hash", outcome.Hash)
		t.row("applied", fmt.Sprintf("in block %d, of epoch %d", outcome.DeliveredBlock, outcome.Epoch))
		if v := outcome.Validator; v != nil {
			t.row("validator", v.Address)
			if v.Name != "" {
				t.row("name", v.Name)
			}
			t.row("role", v.Role)
			t.row("status", v.Status)
			t.row("stake", coinsText(v.Stake))
			printWithdrawals(t, v.Withdrawals)
		}
		t.row(outcome.Next)
	})
}

func printWithdrawals(t table, withdrawals []wallet.Withdrawal) {
	for _, w := range withdrawals {
		t.row("unbonding", fmt.Sprintf("%s, paid when epoch %d closes", coinsText(w.Amount), w.Due))
	}
}
