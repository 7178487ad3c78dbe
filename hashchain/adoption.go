package hashchain

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
)

const (
	// ApprovalPercent of the stake adopts a plan, of both the closing epoch's table and the coming one.
	ApprovalPercent = 80
	// upgradeEpochs after the epoch whose close adopts it, a plan takes effect: in the first table not yet frozen.
	upgradeEpochs = 2
)

// Approval is a validator's word that it wants a plan adopted at the close of this epoch. Its node's
// network key signs it, because a member of the coming table has no other yet.
type Approval struct {
	// Approver is an index into the epoch's table followed by the coming one.
	Approver uint32
	// Serial orders one validator's approvals in an epoch, so that nodes can tell which it meant last.
	Serial    uint64
	Signature [ed25519.SignatureSize]byte
}

// Adoption is a plan with enough approvals, in ascending order of approver.
type Adoption struct {
	Plan      Plan
	Approvals []Approval
}

// Approvers returns the node of each approver.
func (s *State) Approvers() []link.Peer {
	return slices.Concat(s.Current.Table.Peers(), s.Coming.Peers())
}

// ApprovalStatement returns what a node signs to approve a plan, or with a zero hash to withdraw. It covers the
// epoch's seed, so it cannot be made ahead of time.
func (s *State) ApprovalStatement(plan common.Hash, serial uint64) []byte {
	return codec.Statement("approval", s.chain.Genesis, []any{s.Current.Number, s.Current.Seed, serial, plan})
}

// VerifyApprovals checks that some approvals of a plan are genuine, and of this epoch.
func (s *State) VerifyApprovals(plan common.Hash, approvals []Approval) error {
	approvers := s.Approvers()
	for _, a := range approvals {
		if int(a.Approver) >= len(approvers) || !ed25519.Verify(approvers[a.Approver][:], s.ApprovalStatement(plan, a.Serial), a.Signature[:]) {
			return errors.New("an approval's signature is wrong")
		}
	}
	return nil
}

// Adopts reports whether some nodes run enough of the stake to adopt a plan.
func (s *State) Adopts(nodes map[link.Peer]bool) bool {
	for _, table := range []epoch.Table{s.Current.Table, s.Coming} {
		var approving, all uint64
		for _, m := range table {
			if all += m.Stake; nodes[m.Peer] {
				approving += m.Stake
			}
		}
		if approving*100 < all*ApprovalPercent {
			return false
		}
	}
	return true
}

// Pending returns the upgrade that has been adopted and is not yet in effect, or nil.
func (s *State) Pending() *Upgrade {
	if n := len(s.Upgrades); n > 0 && s.Upgrades[n-1].Epoch > s.Current.Number {
		return &s.Upgrades[n-1]
	}
	return nil
}

// adopt applies a closing block's adoption to a draft. It checks no signature.
func (s *State) adopt(a *Adoption) error {
	if s.Pending() != nil {
		return errors.New("another plan is pending")
	}
	approvers, nodes := s.Approvers(), map[link.Peer]bool{}
	for i, approval := range a.Approvals {
		if int(approval.Approver) >= len(approvers) || i > 0 && approval.Approver <= a.Approvals[i-1].Approver {
			return errors.New("the approvals are not of distinct validators, in order")
		}
		nodes[approvers[approval.Approver]] = true
	}
	if !s.Adopts(nodes) {
		return fmt.Errorf("less than %d%% of the stake approves the plan", ApprovalPercent)
	}
	// With says from when an unknown protocol holds, so it comes before the other checks of the plan.
	s.Upgrades = append(slices.Clip(s.Upgrades), Upgrade{s.Current.Number + upgradeEpochs, a.Plan})
	next, err := s.chain.With(s.Upgrades)
	if err = cmp.Or(err, s.chain.CheckPlan(&a.Plan)); err != nil {
		return err
	}
	s.chain = next.In(s.Current.Number)
	return nil
}
