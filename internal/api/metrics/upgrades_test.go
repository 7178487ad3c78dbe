package metrics

import (
	"fmt"
	"testing"

	"github.com/dbscp/dbscp/internal/api/upgrades"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestAScrapeShowsAProposedPlanAndWhoHasYetToApprove(t *testing.T) {
	n := chaintest.New(chaintest.On(1, chaintest.Genesis(4, 3)))
	future, awaited := n.Plan(2), n.Genesis.Validators[3]
	future.Protocol = 99
	three := map[link.Peer]bool{chaintest.Peer(0): true, chaintest.Peer(1): true, chaintest.Peer(2): true}
	m := of(engine.Report{}, n.State)
	m.ShowUpgrades(func() ([]upgrades.Plan, bool) {
		return upgrades.Plans(n.State, []*engine.Proposal{{Plan: future, Approvers: three}}), false
	})
	check(t, m, "dbscp_protocol 1", "dbscp_upgrade_unsupported 1", "dbscp_upgrade_approval_void 0",
		fmt.Sprintf(`dbscp_upgrade_approving_stake_ratio{plan="%v",protocol="99"} 0.75`, future.Hash()),
		fmt.Sprintf(`dbscp_upgrade_awaited_stake_coins{name=%q,plan="%v",validator="%v"} 1000`, awaited.Name, future.Hash(), awaited.Address))
}
