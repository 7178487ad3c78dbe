package main

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

type status struct {
	Height, Epoch, PeersHeight, KeysLeft, ChainID uint64
	Protocol                                      uint64
	Shards, Peers                                 int
	Stores                                        []int
	Address                                       *common.Address
	Syncing, Live, Votes, Silenced                bool
	Hash, Genesis, Multiaddr, Hindrance           string
	TotalStake, ReachableStake                    coin.Amount
	Unreachable                                   []common.Address
	Withdrawals                                   []wallet.Withdrawal
	Troubles                                      []string
}

func (s *status) state() string {
	switch {
	case s.Syncing:
		return fmt.Sprint("syncing; its peers are at height ", s.PeersHeight)
	case s.Live && s.Height > 0:
		return "in step"
	case s.Peers == 0 && (len(s.Unreachable) > 0 || s.TotalStake.IsZero()): // a network's only validator needs none
		return "cut off: no peer is connected"
	case s.Height == 0:
		return "waiting for the first block"
	}
	return "stalled: no recent block"
}

var hindrances = map[string]string{
	"keysMissing":   "keys/validator.key lacks the keys of this epoch",
	"keysErased":    "the keys of this epoch are erased",
	"alreadySigned": "it has already signed at this height or a later one",
}

func (s *status) validator() string {
	standing := "not voting"
	switch {
	case s.Address == nil:
		return "none: this is a full node"
	case s.Silenced:
		return fmt.Sprintf("%v, silenced: another node is signing with its keys", s.Address)
	case hindrances[s.Hindrance] != "":
		return fmt.Sprintf("%v, not voting: %s", s.Address, hindrances[s.Hindrance])
	case s.Votes:
		standing = "voting"
	}
	return fmt.Sprintf("%v, %s, with keys for %d epochs", s.Address, standing, s.KeysLeft)
}

func (s *status) reachable() string {
	stake := fmt.Sprintf("%s of %s staked", s.ReachableStake.InCoins(), coinsText(s.TotalStake))
	if len(s.Unreachable) > 0 {
		return fmt.Sprintf("%s; dbscp validators shows the %d unreachable", stake, len(s.Unreachable))
	}
	return stake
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
			t.row("protocol", max(s.Protocol, 1)) // an older node does not say
			t.row("shards", s.Shards)
			t.row("stores", joined(s.Stores))
			t.row("validator", s.validator())
			printWithdrawals(t, s.Withdrawals)
			t.row("peers", s.Peers)
			if !s.TotalStake.IsZero() { // an older node does not say
				t.row("reachable", s.reachable())
			}
			t.row("multiaddr", s.Multiaddr)
			for _, trouble := range s.Troubles {
				t.row("trouble", trouble)
			}
		})
	}
	return c
}
