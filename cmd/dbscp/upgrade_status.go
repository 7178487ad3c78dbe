package main

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/rpc"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/api/upgrades"
)

const methodNotFound = -32601

type upgradeStatus struct {
	Epoch, Protocol, LatestProtocol, NeededPercent uint64
	Plans                                          []upgrades.Plan
	Troubles                                       []string
}

func newUpgradeStatusCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "status",
		Short:   "Show each plan, who has yet to approve it, and when it takes effect",
		Example: "  dbscp upgrade status\n  dbscp upgrade status --rpc http://127.0.0.1:26601 --json",
		Args:    cobra.NoArgs,
	}
	node := addEndpoint(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		err := show(c, node, "dbscp_getUpgrades", printUpgrades)
		if refusal, ok := errors.AsType[rpc.Error](err); ok && refusal.ErrorCode() == methodNotFound {
			return fmt.Errorf("the node at %s runs a binary that knows nothing of upgrades: restart it with this one, or ask another with --rpc", node.url)
		}
		return err
	}
	return c
}

func printUpgrades(t table, s *upgradeStatus) {
	t.row("epoch", s.Epoch)
	t.row("protocol", fmt.Sprintf("%d; the node speaks up to %d", s.Protocol, s.LatestProtocol))
	for _, trouble := range s.Troubles {
		t.row("trouble", trouble)
	}
	if len(s.Plans) == 0 {
		t.row("plans", "none is proposed or adopted")
	}
	for _, p := range s.Plans {
		t.row()
		t.row("plan", p.Hash)
		t.row("state", planState(&p, s.NeededPercent))
		printChanges(t, p.Changes)
		if !p.Supported {
			t.row("changes", "maybe more, which the node's binary cannot read")
		}
		if p.Tally == nil {
			continue
		}
		t.row("approved by", fmt.Sprintf("%d%% of the stake: %s of %s", p.Percent(), p.ApprovingStake.InCoins(), coinsText(p.TotalStake)))
		if p.ComingApprovingStake != p.ApprovingStake || p.ComingTotalStake != p.TotalStake {
			t.row("", fmt.Sprintf("and in the epoch after, %s of %s", p.ComingApprovingStake.InCoins(), coinsText(p.ComingTotalStake)))
		}
		label := "did not approve"
		if p.State == upgrades.Proposed {
			label = "yet to approve"
		}
		for _, v := range p.Missing {
			t.row(label, fmt.Sprintf("%v, with %s", v, coinsText(v.Stake)))
		}
	}
}

func planState(p *upgrades.Plan, needed uint64) string {
	switch {
	case p.Epoch == nil:
		return fmt.Sprintf("proposed; it needs %d%% of the stake", needed)
	case p.State == upgrades.Proposed:
		return fmt.Sprintf("proposed, with enough stake; if the approvals stand, it takes effect in epoch %d", *p.Epoch)
	case p.State == upgrades.Pending:
		return fmt.Sprintf("adopted; it takes effect in epoch %d", *p.Epoch)
	case p.State == upgrades.Active:
		return fmt.Sprintf("in effect since epoch %d", *p.Epoch)
	}
	return fmt.Sprintf("replaced; it took effect in epoch %d", *p.Epoch)
}
