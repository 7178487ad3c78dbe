package chaintest

import (
	"crypto/ed25519"
	"slices"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/cert"
)

// On returns a genesis like another, that starts on a protocol.
func On(protocol uint64, g *hashchain.Genesis) *hashchain.Genesis {
	on := *g
	on.Params = g.Params.Under(protocol)
	return &on
}

// Plan returns the plan for a protocol, with the next epoch's parameters after some changes.
func (n *Network) Plan(protocol uint64, changes ...func(*hashchain.Params)) *hashchain.Plan {
	params := n.Chain.In(n.State.Current.Number + 1).Under(protocol)
	for _, change := range changes {
		change(&params)
	}
	return must(n.Chain.Plan(params))
}

// Approval returns the i'th validator's approval in this epoch of a plan, or of nil to withdraw.
func (n *Network) Approval(i int, plan *hashchain.Plan, serial uint64) hashchain.Approval {
	var hash [32]byte
	if plan != nil {
		hash = plan.Hash()
	}
	return hashchain.Approval{
		Approver: uint32(slices.Index(n.State.Approvers(), Peer(i))), Serial: serial,
		Signature: [ed25519.SignatureSize]byte(ed25519.Sign(Node(i), n.State.ApprovalStatement(hash, serial))),
	}
}

// Adoption returns a plan with the approvals of these validators, or of all the genesis's that have a seat if none is named.
func (n *Network) Adoption(plan *hashchain.Plan, validators ...int) *hashchain.Adoption {
	a := &hashchain.Adoption{Plan: *plan}
	for i := 0; validators == nil && i < len(n.Genesis.Validators); i++ {
		if slices.Contains(n.State.Approvers(), Peer(i)) {
			a.Approvals = append(a.Approvals, n.Approval(i, plan, 1))
		}
	}
	for _, i := range validators {
		a.Approvals = append(a.Approvals, n.Approval(i, plan, 1))
	}
	slices.SortFunc(a.Approvals, func(a, b hashchain.Approval) int { return int(a.Approver) - int(b.Approver) })
	return a
}

// Adopt closes the epoch with a block that adopts a plan, which is then pending for one epoch.
func (n *Network) Adopt(plan *hashchain.Plan) *Final { return n.closeEpoch(n.Adoption(plan)) }

// Upgrade closes two epochs, and returns the block after which a plan holds.
func (n *Network) Upgrade(plan *hashchain.Plan) *Final {
	n.Adopt(plan)
	return n.CloseEpoch()
}

// Ripen moves the clock to the end of the epoch, and commits until the next block would close it.
func (n *Network) Ripen() {
	n.Now = max(n.Now, n.State.Began.Time.Add(n.Chain.EpochTime))
	for uint64(n.State.Head.Height+1-n.State.Began.Height) < n.Chain.MinEpochBlocks {
		n.Commit()
	}
}

// Unknown returns the decided block with which newer programs would close this epoch and adopt the protocol after
// the latest. Its state root is not theirs, and the network does not move on to it.
func (n *Network) Unknown() *Final {
	n.Ripen()
	plan := n.Plan(legacy.Latest, func(p *hashchain.Params) { p.BaseFee++ })
	body := n.Body()
	body.Adoption = n.Adoption(plan)
	proposer := cert.Member(len(n.State.Current.Table) - 1) // since a node under test is the first
	t := must(n.State.Build(body, n.Now, proposer, n.Signer(proposer)))
	plan.Protocol, plan.Params = legacy.Latest+1, []byte("unreadable")
	t.Block.Adoption, t.State.Upgrades[len(t.State.Upgrades)-1].Plan = n.Adoption(plan), *plan
	t.Block.BodyHash = codec.Hash("beacon-body", &t.Block.Body)
	t.Block.Upgrades = new(codec.Hash("upgrades", []any{n.Chain.Genesis, t.State.Upgrades}))
	return &Final{Transition: t, Decision: n.Decide(&t.Block.Header), Keys: n.seatsOf(n.State.Current).reveals}
}
