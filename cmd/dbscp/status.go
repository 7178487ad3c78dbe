package main

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/spf13/cobra"
)

type status struct {
	Height, Epoch, PeersHeight, KeysLeft, ChainID uint64
	Shards, Peers                                 int
	Stores                                        []int
	Address                                       *common.Address
	Syncing, Live, Votes, Silenced                bool
	Hash, Genesis, Multiaddr                      string
}

func (s *status) state() string {
	switch {
	case s.Syncing:
		return fmt.Sprint("syncing; its peers are at height ", s.PeersHeight)
	case s.Live && s.Height > 0:
		return "in step"
	case s.Peers == 0:
		return "cut off: no peer is connected"
	case s.Height == 0:
		return "waiting for the first block"
	}
	return "stalled: no recent block"
}

func (s *status) validator() string {
	standing := "not voting"
	switch {
	case s.Address == nil:
		return "none: this is a full node"
	case s.Silenced:
		return fmt.Sprintf("%v, silenced: another node is signing with its keys", s.Address)
	case s.Votes:
		standing = "voting"
	}
	return fmt.Sprintf("%v, %s, with keys for %d epochs", s.Address, standing, s.KeysLeft)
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
			t.row("state", s.state())
			t.row("height", s.Height)
			t.row("epoch", s.Epoch)
			t.row("checkpoint", fmt.Sprintf("%d:%s", s.Height, s.Hash))
			t.row("genesis", s.Genesis)
			t.row("chain id", s.ChainID)
			t.row("shards", s.Shards)
			t.row("stores", joined(s.Stores))
			t.row("validator", s.validator())
			t.row("peers", s.Peers)
			t.row("multiaddr", s.Multiaddr)
		})
	}
	return c
}
