package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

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
