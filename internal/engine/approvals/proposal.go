package approvals

import (
	"cmp"
	"maps"
	"slices"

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
}

// byPlan sorts the entries that pass a test by their plan, in the order of each one's first approver.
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
	}
	return groups
}

// Proposals returns the plans that anyone approves now.
func (as *Approvals) Proposals() []*Proposal {
	as.state()
	return as.byPlan(func(e *entry) bool { return e.plan != nil })
}

// Adoption returns the plan that the block which closes this epoch can adopt, or nil.
func (as *Approvals) Adoption() *hashchain.Adoption {
	s := as.state()
	for _, p := range as.Proposals() {
		if s.Pending() == nil && s.Adopts(p.Approvers) && s.Chain().CheckPlan(p.Plan) == nil {
			return &hashchain.Adoption{Plan: *p.Plan, Approvals: p.approvals}
		}
	}
	return nil
}
