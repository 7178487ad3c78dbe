package sim

import (
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/sim/ledger"
)

// consent is what operators have asked for. It owes nothing to what their nodes sign or count.
type consent struct {
	plans map[common.Hash]hashchain.Params // all that anyone has drawn up
	rules []hashchain.Params               // by epoch, up to the next
	// wished is what has been approved at any moment of this epoch. A withdrawal cannot call a signature back.
	wished map[wish]bool
}

type wish struct {
	by   link.Peer
	plan common.Hash
}

func newConsent(first hashchain.Params) consent {
	return consent{map[common.Hash]hashchain.Params{}, []hashchain.Params{first, first}, map[wish]bool{}}
}

func (a *audit) noteWish(m *member) {
	if m.wish != nil && a.head().Current.Number <= m.wish.Until {
		a.wished[wish{m.Peer, m.wish.Plan.Hash()}] = true
	}
}

// adoptionOf counts every faulty validator as approving, since it may sign what it likes.
func (r *run) adoptionOf(plan *hashchain.Plan) *ledger.Adoption {
	rules, known := r.audit.plans[plan.Hash()]
	if !known {
		r.fail(checkAdoption, "plan %.4x is adopted, and nobody drew it up", plan.Hash().Bytes())
	}
	adoption := &ledger.Adoption{Rules: rulesOf(r.chain.Genesis, &rules), Approvers: map[[32]byte]bool{}}
	for _, m := range r.members {
		adoption.Approvers[m.Peer] = !m.honest() || r.audit.wished[wish{m.Peer, plan.Hash()}]
	}
	return adoption
}

// auditRules holds each block, and the state after it, to the rules of its epoch.
func (r *run) auditRules(t *hashchain.Transition) {
	a, b := &r.audit, t.Block
	if want := a.rules[t.State.Current.Number]; t.State.Chain().Params != want || b.BaseFee != a.rules[b.Epoch].BaseFee {
		r.fail(checkRules, "block %d has a base fee of %d and leaves the rules at %+v, not %+v", b.Height, b.BaseFee, t.State.Chain().Params, want)
	}
	if b.Opens == nil {
		return
	}
	next := a.rules[b.Epoch+1]
	if b.Adoption != nil {
		r.note("plan %.4x is adopted, for epoch %d", b.Adoption.Plan.Hash().Bytes(), b.Epoch+2)
		next = a.plans[b.Adoption.Plan.Hash()]
	}
	a.rules = append(a.rules, next)
	clear(a.wished)
	for _, m := range r.members {
		a.noteWish(m)
	}
}

// unadopted says which plan has yet to take effect, of those that are adopted or that enough honest operators approve for good.
func (r *run) unadopted() error {
	if pending := r.audit.head().Pending(); pending != nil {
		return fmt.Errorf("plan %.4x is pending", pending.Plan.Hash().Bytes())
	}
	lasting := slices.DeleteFunc(slices.Clone(r.members), func(m *member) bool {
		return !m.honest() || m.wish == nil || m.wish.Until != forGood || r.chain.CheckPlan(&m.wish.Plan) != nil
	})
	byPlan := map[common.Hash]map[[32]byte]bool{}
	for _, m := range lasting {
		hash := m.wish.Plan.Hash()
		if byPlan[hash] == nil {
			byPlan[hash] = map[[32]byte]bool{}
		}
		if byPlan[hash][m.Peer] = true; r.audit.ledger.Carries(byPlan[hash]) {
			return fmt.Errorf("plan %.4x has enough approvals, and is not adopted", hash[:])
		}
	}
	return nil
}
