package main

import (
	"github.com/ethereum/go-ethereum/common"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/coin"
)

type validator struct {
	Address            common.Address
	Name, Role, Status string
	Stake              coin.Amount
	Stores, Shares     []int
}

func newValidatorsCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "validators",
		Short:   "Show the validators' stakes, the shards that they store, and their shares in each shard",
		Example: "  dbscp validators",
		Args:    cobra.NoArgs,
	}
	node := addEndpoint(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		return show(c, node, "dbscp_getValidators", func(t table, validators *[]validator) {
			t.row("address", "name", "role", "status", "stake", "stores", "shares")
			for _, v := range *validators {
				t.row(v.Address, v.Name, v.Role, v.Status, v.Stake.InCoins(), joined(v.Stores), joined(v.Shares))
			}
		})
	}
	return c
}
