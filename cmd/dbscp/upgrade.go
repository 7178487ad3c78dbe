package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/plan"
)

func newUpgradeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "upgrade",
		Short: "Change a running network's protocol or parameters",
		Long: fmt.Sprintf("A plan that %d%% of the stake approves is adopted when the epoch closes, and takes effect an epoch later.\n", hashchain.ApprovalPercent) +
			"Installing a binary approves nothing.",
		Example: "  dbscp upgrade approve --home mynode --protocol 2\n  dbscp upgrade status",
	}
	c.AddCommand(newApproveCommand(), newUpgradeWithdrawCommand(), newUpgradeStatusCommand())
	return c
}

func newApproveCommand() *cobra.Command {
	var protocol, until uint64
	var pairs []string
	c := &cobra.Command{
		Use:   "approve --home HOME",
		Short: "Approve a plan for the validator in a home",
		Long: "The plan is the network's latest rules, with the changes that you name. Operators who name the same changes,\n" +
			"in any order or spelling, approve the same plan. It replaces any earlier approval of this home.\n" +
			"It needs no network, and the node may be running. The keys are those of params in genesis.json.",
		Example: "  dbscp upgrade approve --home mynode --protocol 2\n" +
			"  dbscp upgrade approve --home mynode --set subsidy=50 --set base_fee=2gwei --until-epoch 400",
		Args: cobra.NoArgs,
	}
	h := addHomeFlag(c)
	addProtocolFlag(c, &protocol, fmt.Sprintf("protocol to move to, up to %d (default: the network's)", legacy.Latest))
	c.Flags().StringArrayVar(&pairs, "set", nil, "KEY=VALUE of a parameter to change, such as subsidy=50 (coins), base_fee=2gwei or heartbeat=10s; may be repeated")
	c.Flags().Uint64Var(&until, "until-epoch", 0, "last epoch whose close may adopt the plan with this approval (default: no end)")
	offer(c, "set", strings.Fields(strings.Join(plan.Keys(), "= ")+"=")...)
	c.RunE = func(c *cobra.Command, _ []string) error {
		if protocol > 0 {
			pairs = append(pairs, fmt.Sprint("protocol=", protocol))
		}
		if len(pairs) == 0 {
			return usagef("the plan changes nothing: give --protocol, or --set KEY=VALUE")
		}
		if !c.Flag("until-epoch").Changed {
			until = math.MaxUint64
		}
		return approve(c, *h, pairs, epoch.Number(until))
	}
	return c
}

func approve(c *cobra.Command, h home.Home, pairs []string, until epoch.Number) error {
	g, err := h.Genesis()
	if err != nil {
		return err
	}
	supply, err := g.Supply()
	if err != nil {
		return err
	}
	edits, err := plan.Parse(pairs, supply)
	if err != nil {
		return usagef("--set: %w", err)
	}
	rules, err := h.Rules(hashchain.NewChain(g, sig.Real))
	if _, newer := errors.AsType[*hashchain.UnknownProtocol](err); newer {
		return err
	} else if err != nil {
		warn(c, "%v. This plan starts from the genesis's rules: if the network has upgraded since, run the node, which mends the file, and approve again", err)
	}
	next, err := edits.Apply(rules.Chain.Params)
	if err != nil {
		return usageError{err}
	}
	p, err := planOf(rules, next)
	if err != nil {
		return err
	}
	if until < rules.Epoch {
		return fmt.Errorf("--until-epoch is %d, and the network has already reached epoch %d: name a later one, or leave the flag out", until, rules.Epoch)
	}
	earlier, _ := h.Approval() // a damaged one is simply replaced
	approval := &home.Approval{Plan: *p, Until: until}
	if err := h.Approve(approval); err != nil {
		return h.Explain(err)
	}
	if earlier != nil && earlier.Plan.Replaces == p.Replaces && earlier.Plan.Hash() != p.Hash() {
		warn(c, "this replaces the approval of plan %v: to approve the changes of both, name them all in one command", earlier.Plan.Hash())
	}
	if !h.HasValidatorKeys() {
		warn(c, "%s has no validator's keys, and an approval counts only while its node has a seat", h)
	}
	warnIfUnsafe(c, &next)
	return printApproval(c, approval, rules.Chain, next)
}

func planOf(rules home.Rules, next hashchain.Params) (*hashchain.Plan, error) {
	adopted := rules.Chain.Upgrades()
	switch {
	case next != rules.Chain.Params:
		return rules.Chain.Plan(next)
	case len(adopted) > 0:
		return nil, fmt.Errorf("the plan changes nothing: the network has already adopted these rules, from epoch %d on", adopted[len(adopted)-1].Epoch)
	}
	return nil, errors.New("the plan changes nothing: the network already has these rules")
}

func printApproval(c *cobra.Command, a *home.Approval, old *hashchain.Chain, next hashchain.Params) error {
	changes := plan.Changes(old.Params, next)
	value := map[string]any{"plan": a.Plan.Hash(), "protocol": a.Plan.Protocol, "changes": changes, "params": next, "until_epoch": nil}
	lasts := "until it is adopted or withdrawn"
	if a.Until != math.MaxUint64 {
		value["until_epoch"], lasts = a.Until, fmt.Sprintf("until epoch %d closes", a.Until)
	}
	return result(c, value, func(t table) {
		t.row("plan", a.Plan.Hash())
		printChanges(t, changes)
		t.row("approved", lasts)
		t.row(fmt.Sprintf("The node gives the approval whenever it runs this binary. The plan needs %d%% of the stake:", hashchain.ApprovalPercent))
		t.row("compare its hash with the other operators', and follow it with dbscp upgrade status.")
		switch {
		case old.Version() == 1 && len(old.Upgrades()) == 0:
			t.row("Released binaries that lack dbscp upgrade stop at the block that adopts it, an epoch before it takes effect.")
		case next.Version() > old.Version():
			t.row(fmt.Sprintf("Binaries that lack protocol %d stop at the block that adopts it, an epoch before it takes effect.", next.Version()))
		default:
			return
		}
		t.row("Keep this node running: until the last validators have upgraded, the network may halt without it.")
	})
}

func printChanges(t table, changes []plan.Change) {
	for _, change := range changes {
		t.row("changes", change)
	}
}

func newUpgradeWithdrawCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "withdraw --home HOME",
		Short:   "Withdraw the approval of the validator in a home",
		Long:    "It needs no network, and the node may be running. It cannot undo a plan that has been adopted.",
		Example: "  dbscp upgrade withdraw --home mynode",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		approval, _ := h.Approval() // a damaged one is removed all the same
		withdrawn, err := h.Withdraw()
		if err != nil {
			return h.Explain(err)
		}
		value, text := map[string]any{"withdrawn": withdrawn, "plan": nil}, "Removed a damaged approval."
		if approval != nil {
			value["plan"], text = approval.Plan.Hash(), withdrawalText(*h, &approval.Plan)
		} else if !withdrawn {
			text = fmt.Sprintf("%s approves no plan.", *h)
		}
		return result(c, value, func(t table) {
			for line := range strings.SplitSeq(text, "\n") {
				t.row(line)
			}
		})
	}
	return c
}

func withdrawalText(h home.Home, p *hashchain.Plan) string {
	if g, err := h.Genesis(); err == nil {
		rules, _ := h.Rules(hashchain.NewChain(g, sig.Real)) // the genesis's will do
		for _, u := range rules.Chain.Upgrades() {
			if u.Plan.Hash() == p.Hash() {
				return fmt.Sprintf("Removed the approval, but the network has already adopted the plan, from epoch %d on.\nOnly another plan can change that.", u.Epoch)
			}
		}
	}
	return fmt.Sprintf("Withdrew the approval of plan %v.\n"+
		"The node tells the others while it runs. A proposer that has not heard, or is faulty, can use the approval until this epoch closes.", p.Hash())
}
