package main

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/coin"
)

// show prints the result of one call: as it came under --json, and otherwise by way of a T.
func show[T any](c *cobra.Command, node *endpoint, method string, text func(table, *T)) error {
	var raw json.RawMessage
	if err := node.call(c.Context(), &raw, method); err != nil {
		return err
	}
	value := new(T)
	if err := json.Unmarshal(raw, value); err != nil {
		return fmt.Errorf("%s is not a dbscp node: %w", node.url, err)
	}
	return result(c, raw, func(t table) { text(t, value) })
}

type status struct {
	Height, Epoch, PeersHeight, KeysLeft, ChainID uint64
	Shards, Peers                                 int
	Stores                                        []int
	Address                                       *string
	Syncing, Live                                 bool
	Hash, Multiaddr                               string
}

func newStatusCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "status",
		Short:   "Show a node's view of its network",
		Example: "  dbscp status\n  dbscp status --rpc http://127.0.0.1:26601 --json",
		Args:    cobra.NoArgs,
	}
	node := addEndpoint(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		return show(c, node, "dbscp_status", func(t table, s *status) {
			state, validator := "in step", "none: this is a full node"
			if s.Syncing {
				state = fmt.Sprint("syncing; its peers are at height ", s.PeersHeight)
			} else if !s.Live {
				state = "no recent block"
			}
			if s.Address != nil {
				validator = fmt.Sprintf("%s, with keys for %d epochs", *s.Address, s.KeysLeft)
			}
			t.row("state", state)
			t.row("height", s.Height)
			t.row("epoch", s.Epoch)
			t.row("checkpoint", fmt.Sprintf("%d:%s", s.Height, s.Hash))
			t.row("chain id", s.ChainID)
			t.row("shards", s.Shards)
			t.row("stores", joined(s.Stores))
			t.row("validator", validator)
			t.row("peers", s.Peers)
			t.row("multiaddr", s.Multiaddr)
		})
	}
	return c
}

type validator struct {
	Address, Name, Role, Status string
	Stake                       coin.Amount
	Stores, Shares              []int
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
