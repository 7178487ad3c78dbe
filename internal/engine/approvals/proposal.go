package approvals

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
)

// Proposal is a plan that some validators approve in this epoch.
type Proposal struct {
	Plan *hashchain.Plan
	// Approvers is their nodes. [hashchain.State.Adopts] says whether they are enough.
	Approvers map[link.Peer]bool

	approvals []hashchain.Approval
	stake     uint64
}

// byPlan sorts the entries that pass a test by their plan, the one with the most stake first.
func (as *Approvals) byPlan(test func(*entry) bool) (groups []*Proposal) {
	entries := slices.SortedFunc(maps.Values(as.latest), func(a, b *entry) int { return cmp.Compare(a.Approver, b.Approver) })
	byHash := map[common.Hash]*Proposal{}
	for _, e := range entries {
		if !test(e) {
			continue
		}
		group := byHash[e.hash]
		if group == nil {
			group = &Proposal{Plan: e.plan, Approvers: map[link.Peer]bool{}}
			groups, byHash[e.hash] = append(groups, group), group
		}
		group.Approvers[as.approvers[e.Approver]], group.approvals = true, append(group.approvals, e.Approval)
		group.stake += as.stakes[e.Approver]
	}
	slices.SortStableFunc(groups, func(a, b *Proposal) int { return cmp.Compare(b.stake, a.stake) })
	return groups
}

// Proposals returns the plans that anyone approves now.
func (as *Approvals) Proposals() []*Proposal {
	as.state()
	return as.byPlan(func(e *entry) bool { return e.plan != nil })
}

// Adoption returns the plan that the block which closes this epoch can adopt, or nil.
func (as *Approvals) Adoption() *hashchain.Adoption {
	s, proposals := as.state(), as.Proposals()
	i := slices.IndexFunc(proposals, func(p *Proposal) bool { return s.Adopts(p.Approvers) }) // no two have enough
	if i < 0 || s.Pending() != nil || s.Chain().CheckPlan(proposals[i].Plan) != nil {
		return nil
	}
	return &hashchain.Adoption{Plan: *proposals[i].Plan, Approvals: as.fewest(proposals[i].approvals)}
}

// fewest returns the largest approvers that are enough, so that small ones cannot swell the block.
func (as *Approvals) fewest(all []hashchain.Approval) []hashchain.Approval {
	s, nodes := as.state(), map[link.Peer]bool{}
	stake := map[link.Peer]uint64{}
	for i, id := range as.approvers {
		stake[id] = max(stake[id], as.stakes[i])
	}
	all = slices.SortedStableFunc(slices.Values(all), func(a, b hashchain.Approval) int {
		return cmp.Compare(stake[as.approvers[b.Approver]], stake[as.approvers[a.Approver]])
	})
	enough := sort.Search(len(all), func(n int) bool {
		clear(nodes)
		for _, a := range all[:n] {
			nodes[as.approvers[a.Approver]] = true
		}
		return s.Adopts(nodes)
	})
	return slices.SortedFunc(slices.Values(all[:enough]), func(a, b hashchain.Approval) int { return cmp.Compare(a.Approver, b.Approver) })
}
