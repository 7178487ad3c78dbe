package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/tools/wallet"
)

type validator struct {
	wallet.Validator
	Reachable             *bool
	Stores, Drawn, Shares []int
}

func (v *validator) status() string {
	if v.Status == "active" && v.Reachable != nil && !*v.Reachable {
		return "unreachable"
	}
	return v.Status
}

func (v *validator) unbonding() string {
	var parts []string
	for _, w := range v.Withdrawals {
		parts = append(parts, fmt.Sprintf("%s until epoch %d closes", w.Amount.InCoins(), w.Due))
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}

func newValidatorsCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "validators",
		Short: "Show the validators' stakes, the shards that they store, and their shares in each shard",
		Long: "A validator is unreachable if it has a seat, and the node that is asked does not hear from it.\n" +
			"Besides the shards that it stores for good, it may be drawn to store some for a term.",
		Example: "  dbscp validators",
		Args:    cobra.NoArgs,
	}
	node := addEndpoint(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		return show(c, node, "dbscp_getValidators", func(t table, validators *[]validator) {
			t.row("address", "name", "role", "status", "stake", "stores", "shares", "unbonding", "drawn")
			for _, v := range *validators {
				t.row(v.Address, v.Name, v.Role, v.status(), v.Stake.InCoins(), joined(v.Stores), joined(v.Shares), v.unbonding(), joined(v.Drawn))
			}
		})
	}
	return c
}
