package approvals

import (
	"crypto/ed25519"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
)

// node is the first of five validators, and has the second and third for neighbours.
type node struct {
	*rig.Rig
	*Approvals
	t           *testing.T
	plan, rival *hashchain.Plan
}

func newNode(t *testing.T) *node {
	n := &node{Rig: rig.New(t, chaintest.Genesis(5, 2)), t: t}
	n.Neighbours = []link.Peer{chaintest.Peer(1), chaintest.Peer(2)}
	n.plan, n.rival = n.Chain.Plan(2), n.Chain.Plan(1, func(p *hashchain.Params) { p.BaseFee++ })
	n.Approvals = New(n.Host, n.Head, peers.New(n.Host, n.Head, n.Rig, peers.Events{Dispatch: func(p *peers.Packet) link.Verdict {
		n.OnApprovals(p, p.Message.(*wire.Approvals))
		return link.Keep
	}}), n)
	return n
}

func (n *node) Approval(plan common.Hash, serial uint64) ([ed25519.SignatureSize]byte, bool) {
	return [ed25519.SignatureSize]byte(ed25519.Sign(chaintest.Node(0), n.Head.State().ApprovalStatement(plan, serial))), true
}

func (n *node) message(plan *hashchain.Plan, serial uint64, validators ...int) *wire.Approvals {
	m := &wire.Approvals{Opening: n.Chain.State.Began.Height, Plan: plan}
	for _, i := range validators {
		m.Approvals = append(m.Approvals, n.Chain.Approval(i, plan, serial))
	}
	return m
}

func (n *node) hear(m *wire.Approvals) {
	n.peers.Receive(rig.Direct(chaintest.Peer(1), m))
	n.Pass(0)
}

// follow appends the blocks that the chain has made, and moves the clock to the last.
func (n *node) follow() {
	for _, f := range n.Chain.Finals[n.Head.State().Head.Height:] {
		n.Head.Append(f.Transition, f.Decision)
		n.Must(n.Head.OpenRings())
	}
	n.Pass(n.Chain.Now.Clock().Sub(n.Now()))
}

func (n *node) wantApprovers(plan *hashchain.Plan, want ...int) {
	n.t.Helper()
	var got []int
	for _, p := range n.Proposals() {
		for i := range 5 {
			if p.Plan.Hash() == plan.Hash() && p.Approvers[chaintest.Peer(i)] {
				got = append(got, i)
			}
		}
	}
	if !slices.Equal(got, want) || len(n.Penalised) > 0 {
		n.t.Errorf("%v approve, not %v; %d peers are penalised", got, want, len(n.Penalised))
	}
}

func TestFourApprovalsOfFiveMakeAnAdoptionThatTheChainTakes(t *testing.T) {
	n := newNode(t)
	n.hear(n.message(n.plan, 1, 4, 2, 1))
	n.hear(n.message(n.rival, 1, 3))
	if n.Adoption() != nil {
		t.Fatal("three approvals and a rival's are enough")
	}
	n.SetWish(&Wish{Plan: *n.plan})
	n.Chain.Ripen()
	body := n.Chain.Body()
	body.Adoption = n.Adoption()
	if pending := n.Chain.Finalise(body).State.Pending(); pending == nil || pending.Plan.Hash() != n.plan.Hash() {
		t.Fatalf("%v is pending", pending)
	}

	n.follow()
	n.hear(n.message(n.Chain.Plan(2, func(p *hashchain.Params) { p.BaseFee++ }), 1, 1, 2, 3, 4))
	if len(n.Proposals()) != 1 || n.Adoption() != nil {
		t.Error("the next plan is not gathered, or is offered while one is pending")
	}
}

func TestOnlyAValidatorsLatestWordCounts(t *testing.T) {
	n := newNode(t)
	first := n.message(n.plan, 1, 1, 2, 3)
	n.hear(first)
	n.hear(n.message(nil, 2, 1))
	n.hear(n.message(n.rival, 2, 2))
	n.hear(first)
	n.wantApprovers(n.plan, 3)
	n.wantApprovers(n.rival, 2)
}

func TestApprovalsLapseAndTheNodeRenewsItsOwnUntilItsLastEpoch(t *testing.T) {
	n := newNode(t)
	n.SetWish(&Wish{Plan: *n.plan, Until: 1})
	old := n.message(n.plan, 1, 1)
	n.hear(old)
	n.wantApprovers(n.plan, 0, 1)
	for _, want := range [][]int{{0}, nil} {
		n.Chain.CloseEpoch()
		n.follow()
		n.hear(old)
		n.Tick()
		n.wantApprovers(n.plan, want...)
	}
}

func TestANodeWithdrawsWhatItApprovedBeforeARestart(t *testing.T) {
	n := newNode(t)
	const fromAFastClock = 1 << 60
	n.hear(n.message(n.plan, fromAFastClock, 0))
	n.Renew()
	n.wantApprovers(n.plan)
	if m := n.Sent[0].Message.(*wire.Approvals); m.Plan != nil || m.Approvals[0].Serial <= fromAFastClock {
		t.Errorf("it sends %+v", m)
	}
}

func TestNewsGoesToAllNeighboursOnceAndThenToOneAtATime(t *testing.T) {
	n := newNode(t)
	n.hear(n.message(n.plan, 1, 3))
	told := func() (to []link.Peer) {
		n.Sent = nil
		n.Tick()
		for _, s := range n.Sent {
			to = append(to, s.To)
		}
		return to
	}
	first, second, third := told(), told(), told()
	if !slices.Equal(first[:2], n.Neighbours) || len(second) != 1 || len(third) != 1 || second[0] == third[0] {
		t.Errorf("it tells %v, then %v, then %v", first, second, third)
	}
}

func TestAPlanForAnUnknownProtocolIsShownButNotAdopted(t *testing.T) {
	n := newNode(t)
	n.plan.Protocol = legacy.Latest + 1
	n.hear(n.message(n.plan, 1, 1, 2, 3, 4))
	if n.wantApprovers(n.plan, 1, 2, 3, 4); n.Adoption() != nil {
		t.Error("the node would propose it")
	}
}

func TestMalformedApprovalsCountAgainstTheirSender(t *testing.T) {
	for name, change := range map[string]func(*node, *wire.Approvals){
		"a wrong signature": func(_ *node, m *wire.Approvals) { m.Approvals[1].Signature[0] ^= 1 },
		"a raised serial":   func(_ *node, m *wire.Approvals) { m.Approvals[1].Serial++ },
		"another plan":      func(n *node, m *wire.Approvals) { m.Plan = n.rival },
		"a withdrawal":      func(_ *node, m *wire.Approvals) { m.Plan = nil },
		"no such approver":  func(_ *node, m *wire.Approvals) { m.Approvals[1].Approver = 10 },
		"too many":          func(_ *node, m *wire.Approvals) { m.Approvals = slices.Repeat(m.Approvals[:1], maxPerMessage+1) },
		"an unfit plan": func(n *node, m *wire.Approvals) {
			n.plan.Replaces[0] ^= 1
			*m = *n.message(n.plan, 1, 1)
		},
	} {
		n := newNode(t)
		m := n.message(n.plan, 1, 1, 2)
		change(n, m)
		if n.hear(m); len(n.Penalised) != 1 || len(n.latest) > 0 {
			t.Errorf("%s: %d penalties, and %d approvals kept", name, len(n.Penalised), len(n.latest))
		}
	}
}
