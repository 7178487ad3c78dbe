package checks

import (
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// adopting moves the clock to the end of the epoch, and returns a body that closes it with a plan that all approve.
func adopting(n *chaintest.Network) hashchain.Body {
	n.Now = n.State.Began.Time.Add(n.Chain.EpochTime)
	body := n.Body()
	body.Adoption = n.Adoption(n.Plan(n.Chain.Version(), func(p *hashchain.Params) { p.BaseFee++ }))
	return body
}

func TestAPlanIsAdoptedOnlyWithTrueApprovals(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*hashchain.Block) *hashchain.Block) bool {
		s.start()
		s.catchUp()
		b := forge(s.build(adopting(s.Network)))
		s.decide(b.Hash())
		peer, _ := s.asked(wire.BlockItem)
		s.deliver(peer, &wire.Block{Block: *b})
		return s.advances()
	},
		inBody("a wrong first approval", func(_ *scene, b *hashchain.Body) { b.Adoption.Approvals[0].Signature[0] ^= 1 }),
		inBody("a wrong last approval", func(_ *scene, b *hashchain.Body) { last(b.Adoption.Approvals).Signature[0] ^= 1 }),
		unapplied(inBody("too few approvals", func(_ *scene, b *hashchain.Body) { b.Adoption.Approvals = b.Adoption.Approvals[1:] }),
			func(b *hashchain.Body) { b.Adoption = nil }),
		as(blamed.because("replaces other rules"), inBody("a plan for other rules", func(_ *scene, b *hashchain.Body) { b.Adoption.Plan.Replaces[0] ^= 1 })),
	)
}

func TestALeapBringsOnlyTheUpgradesThatItsBlockCommitsTo(t *testing.T) {
	n := unclosed().Fork()
	n.Finalise(adopting(n))
	try(t, n, func(s *scene, forge func(*wire.Leaps) *wire.Leaps) bool {
		s.deliver(s.startLeaping(), forge(s.leaps()))
		_, _, asked := s.asks(wire.SnapshotItem)
		return asked
	},
		forgery[wire.Leaps]{"an upgrade put off", blamed, func(_ *scene, m *wire.Leaps) { (*last(m.Leaps)).Upgrades[0].Epoch++ }},
		forgery[wire.Leaps]{"an upgrade left out", blamed, func(_ *scene, m *wire.Leaps) { (*last(m.Leaps)).Upgrades = nil }},
	)
}

// unknownProtocol is newer than this program.
const unknownProtocol = 1 << 20

func TestOnlyTrueApprovalsOfAFittingPlanArePassedOn(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*wire.Approvals) *wire.Approvals) bool {
		s.validate()
		s.deliver(s.peer(author), forge(s.approvals(adopting(s.Fork()).Adoption.Plan, third, author)))
		return says[wire.Approvals](s, nil)
	},
		forgery[wire.Approvals]{"a wrong signature", blamed, func(_ *scene, m *wire.Approvals) { last(m.Approvals).Signature[0] ^= 1 }},
		forgery[wire.Approvals]{"a plan for other rules", blamed, func(s *scene, m *wire.Approvals) {
			m.Plan.Replaces[0] ^= 1
			*m = *s.approvals(*m.Plan, third, author)
		}},
	)
}

func (s *scene) approvals(plan hashchain.Plan, members ...cert.Member) *wire.Approvals {
	m := &wire.Approvals{Plan: &plan}
	for _, member := range members {
		m.Approvals = append(m.Approvals, s.Approval(index(member), &plan, 1))
	}
	return m
}

func TestAProposerAdoptsNoPlanThatItCannotCheck(t *testing.T) {
	n := youngBut(func(_ *hashchain.Genesis, validator func(cert.Member) *hashchain.GenesisValidator) {
		validator(self).Stake, validator(other).Stake = coin.Coins(350), coin.Coins(100) // so that the other two adopt a plan
	})
	try(t, n, func(s *scene, forge func(*hashchain.Plan) *hashchain.Plan) bool {
		s.validate()
		plan := adopting(s.Network).Adoption.Plan
		rival := plan
		rival.Protocol = unknownProtocol + 1
		s.tell(s.peer(other), s.approvals(rival, other))
		s.deliver(s.peer(author), s.approvals(*forge(&plan), third, author))
		return s.proposes(func(b *hashchain.Block) bool { return b.Adoption != nil })
	}, forgery[hashchain.Plan]{"of an unknown protocol", dropped, func(_ *scene, p *hashchain.Plan) { p.Protocol = unknownProtocol }})
}

func TestAMadeUpPlanInAFinalBlockHaltsNoNode(t *testing.T) {
	n := young().Fork()
	n.Finalise(adopting(n))
	try(t, n, func(s *scene, forge func(*wire.Blocks) *wire.Blocks) bool {
		s.start()
		s.claim()
		peer, _ := s.asked(wire.BlocksItem)
		s.deliver(peer, forge(s.blocksFrom(1)))
		return s.await(func() bool { return s.height() == s.State.Head.Height })
	}, forgery[wire.Blocks]{"of an unknown protocol", dropped, func(_ *scene, m *wire.Blocks) { m.Blocks[1].Adoption.Plan.Protocol = unknownProtocol }})
}
