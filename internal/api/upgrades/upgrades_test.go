package upgrades

import (
	"fmt"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func proposal(p *hashchain.Plan, validators ...int) *engine.Proposal {
	nodes := map[link.Peer]bool{}
	for _, i := range validators {
		nodes[chaintest.Peer(i)] = true
	}
	return &engine.Proposal{Plan: p, Approvers: nodes}
}

func subsidy(coins uint64) func(*hashchain.Params) {
	return func(p *hashchain.Params) { p.Subsidy = coin.Coins(coins) }
}

func expect(t *testing.T, plans []Plan, want ...string) {
	t.Helper()
	var got []string
	for _, p := range plans {
		text := p.State
		if p.Epoch != nil {
			text += fmt.Sprint(" from ", *p.Epoch)
		}
		if p.Tally != nil {
			text += fmt.Sprintf(" at %d%% without %d", p.Percent(), len(p.Missing))
		}
		got = append(got, text)
	}
	if fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		t.Errorf("the plans are %q, and not %q", got, want)
	}
}

func TestAPlanIsShownAtEachStepWithTheEpochThatTheChainGivesIt(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(6, 3)))
	first, rival := n.Plan(2), n.Plan(1, subsidy(7))
	expect(t, Plans(n.State, []*engine.Proposal{proposal(rival, 0), proposal(first, 1, 2, 3, 4)}), "proposed at 66% without 2", "proposed at 16% without 5")
	expect(t, Plans(n.State, []*engine.Proposal{proposal(first, 1, 2, 3, 4, 5)}), "proposed from 2 at 83% without 1")

	n.Adopt(first)
	second := n.Plan(2, subsidy(7))
	plans := Plans(n.State, []*engine.Proposal{proposal(second, 0, 1, 2, 3, 4, 5)})
	expect(t, plans, "pending from 2", "proposed from 4 at 100% without 0")
	if c := plans[1].Changes; len(c) != 1 || c[0].To != "7 coins" {
		t.Errorf("against the pending rules it changes %v", c)
	}
	n.CloseEpoch()
	n.Adopt(second)
	expect(t, Plans(n.State, nil), "active from 2", "pending from 4")
	n.CloseEpoch()
	expect(t, Plans(n.State, nil), "replaced from 2", "active from 4")
}

func TestAPlanForAnUnknownProtocolShowsOnlyThat(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(4, 3)))
	future := n.Plan(2)
	future.Protocol, future.Params = 99, []byte("unreadable")
	if p := Plans(n.State, []*engine.Proposal{proposal(future, 0)})[0]; p.Supported || p.Changed() != "protocol from 1 to 99" {
		t.Errorf("it is shown as %+v", p)
	}
}
