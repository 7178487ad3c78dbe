package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// profileFlags are what an operator says about its validator.
type profileFlags struct{ role, name string }

func addProfileFlags(c *cobra.Command, role string) *profileFlags {
	f := &profileFlags{}
	c.Flags().StringVar(&f.role, "role", role, "senate, which votes, or house, which only serves data")
	c.Flags().StringVar(&f.name, "name", "", "the validator's public name")
	offer(c, "role", wallet.Roles...)
	return f
}

// change returns what the flags give.
func (f *profileFlags) change(c *cobra.Command) (change wallet.Change, err error) {
	if c.Flags().Changed("role") {
		i := slices.Index(wallet.Roles, f.role)
		if i < 0 {
			return change, usagef("--role is %.40q: it must be senate or house", f.role)
		}
		change.Role = new(epoch.Role(i))
	}
	if c.Flags().Changed("name") {
		if err := epoch.CheckName(f.name); err != nil {
			return change, usagef("--name: %w", err)
		}
		change.Name = &f.name
	}
	return change, nil
}

func newStakeCreateCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "create --home HOME --amount AMOUNT",
		Short: "Register a node as a validator",
		Long: "Registers the node in a home, which may be running. The signer becomes its operator, and the\n" +
			"signer's address the validator's. The node then makes and registers its own epoch keys.",
		Example: "  dbscp stake create --keystore operator.json --home mynode --amount 5000 --name alice",
		Args:    cobra.NoArgs,
	}
	signer, h, amount := addSignerFlags(c), addHomeFlag(c), addAmountFlag(c, "what to stake")
	profile := addProfileFlags(c, wallet.Roles[epoch.Senate])
	c.RunE = func(c *cobra.Command, _ []string) error {
		change, err := profile.change(c)
		if err != nil {
			return err
		}
		return runStakeOperation(c, signer, func(o *wallet.Operator, ctx context.Context) (*wallet.Outcome, error) {
			return o.Create(ctx, *h, amount.Amount, change)
		})
	}
	return c
}

func newStakeUpdateCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "update [--name NAME] [--role ROLE] [--home HOME]",
		Short:   "Change the validator's name, role or node",
		Long:    "Changes what is given, and keeps the rest.",
		Example: "  dbscp stake update --keystore operator.json --name bob",
		Args:    cobra.NoArgs,
	}
	signer, profile := addSignerFlags(c), addProfileFlags(c, "")
	h := c.Flags().String("home", "", "the folder of another node, which is to run the validator")
	c.RunE = func(c *cobra.Command, _ []string) error {
		change, err := profile.change(c)
		if err != nil {
			return err
		}
		if change == (wallet.Change{}) && *h == "" {
			return usagef("there is nothing to change: give --name, --role or --home")
		}
		return runStakeOperation(c, signer, func(o *wallet.Operator, ctx context.Context) (*wallet.Outcome, error) {
			return o.Update(ctx, home.Home(*h), change)
		})
	}
	return c
}
