// Package approvals gathers this epoch's approvals of plans, and gives the node's own.
//
// They travel from neighbour to neighbour on a lane of their own. A node keeps each validator's latest, passes
// the new ones on at every tick, and tells one neighbour all of them, which makes up for loss and restarts.
package approvals

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	// maxPerMessage approvals fit their lane, with the largest plan.
	maxPerMessage = 512
	// maxPlansSent at a time are those with the most stake, so that a crowd of small validators cannot bury a real one.
	maxPlansSent = 16
)

// Signer signs the node's own approval, if it may.
type Signer interface {
	Approval(plan common.Hash, serial uint64) ([ed25519.SignatureSize]byte, bool)
}

// Wish is what an operator has approved. The node renews it in each epoch.
type Wish struct {
	Plan  hashchain.Plan
	Until epoch.Number // the last epoch in which it does
}

// Approvals is what a node knows of who wants which plan.
type Approvals struct {
	host   *host.Host
	head   *head.Head
	peers  *peers.Peers
	signer Signer
	wish   *Wish

	epoch     *epoch.Epoch
	approvers []link.Peer
	stakes    []uint64 // of each
	latest    map[link.Peer]*entry
	told      int // how far the whole of it has gone round the neighbours
}

// entry is one validator's latest word.
type entry struct {
	hashchain.Approval
	plan *hashchain.Plan // or nil, if it has withdrawn
	hash common.Hash
	news bool // it has not been passed on
}

// New returns the approvals of a node whose operator has approved nothing.
func New(h *host.Host, hd *head.Head, ps *peers.Peers, signer Signer) *Approvals {
	return &Approvals{host: h, head: hd, peers: ps, signer: signer}
}

// SetWish takes what the operator approves from now on, or nil for nothing.
func (as *Approvals) SetWish(wish *Wish) {
	as.wish = wish
	as.Renew()
}

// Renew gives the node's own approval, or withdraws it, unless its last word in this epoch says the same.
func (as *Approvals) Renew() {
	s, self := as.state(), as.host.Self()
	var plan *hashchain.Plan
	if w := as.wish; w != nil && s.Current.Number <= w.Until && as.fits(&w.Plan) {
		plan = &w.Plan
	}
	last := cmp.Or(as.latest[self], &entry{})
	if last.hash == hashOf(plan) || plan != nil && !as.head.Live() {
		return
	}
	approver := slices.Index(as.approvers, self)
	if approver < 0 {
		return
	}
	own := hashchain.Approval{Approver: uint32(approver), Serial: max(uint64(as.host.Timestamp()), last.Serial+1)}
	var signed bool
	if own.Signature, signed = as.signer.Approval(hashOf(plan), own.Serial); signed {
		as.latest[self] = &entry{Approval: own, plan: plan, hash: hashOf(plan)}
		as.send(func(e *entry) bool { return e == as.latest[self] }, as.peers.Connected()...)
	}
}

// Tick renews the node's approval, and passes on the others'.
func (as *Approvals) Tick() {
	if as.Renew(); len(as.latest) == 0 {
		return
	}
	neighbours := as.peers.Connected()
	as.send(func(e *entry) bool { return e.news }, neighbours...)
	for _, e := range as.latest {
		e.news = false
	}
	as.told++
	as.Tell(peers.Rotate(neighbours, as.told)[:min(len(neighbours), 1)]...)
}

// Tell sends some peers all that the node has.
func (as *Approvals) Tell(to ...link.Peer) { as.send(func(*entry) bool { return true }, to...) }

// OnApprovals takes a neighbour's approvals.
func (as *Approvals) OnApprovals(p *peers.Packet, m *wire.Approvals) {
	s := as.state()
	if m.Opening != s.Began.Height {
		return
	}
	if len(m.Approvals) > maxPerMessage || m.Plan != nil && !as.fits(m.Plan) ||
		slices.ContainsFunc(m.Approvals, func(a hashchain.Approval) bool { return int(a.Approver) >= len(as.approvers) }) {
		as.peers.Blame(p, errors.New("the approvals or their plan are malformed"))
		return
	}
	news, hash := slices.DeleteFunc(m.Approvals, as.superseded), hashOf(m.Plan)
	if len(news) == 0 {
		return
	}
	as.peers.Verify(p, func() error { return s.VerifyApprovals(hash, news) }, func() {
		for _, a := range news {
			if as.state().Current == s.Current && !as.superseded(a) {
				as.latest[as.approvers[a.Approver]] = &entry{a, m.Plan, hash, true}
			}
		}
	})
}

// state returns the head's state, having let the approvals of any earlier epoch lapse.
func (as *Approvals) state() *hashchain.State {
	s := as.head.State()
	if as.epoch != s.Current {
		as.epoch, as.approvers, as.latest = s.Current, s.Approvers(), map[link.Peer]*entry{}
		as.stakes = slices.Concat(s.Current.Stakes().Each, (&epoch.Epoch{Table: s.Coming}).Stakes().Each)
	}
	return s
}

// fits reports whether a plan could be adopted, as far as this program can tell. One for a protocol
// that it lacks is passed on all the same, and its operator is warned.
func (as *Approvals) fits(plan *hashchain.Plan) bool {
	err := as.head.Chain().CheckPlan(plan)
	_, newer := errors.AsType[*hashchain.UnknownProtocol](err)
	return err == nil || newer
}

func (as *Approvals) superseded(a hashchain.Approval) bool {
	known := as.latest[as.approvers[a.Approver]]
	return known != nil && known.Serial >= a.Serial
}

func (as *Approvals) send(test func(*entry) bool, to ...link.Peer) {
	opening := as.state().Began.Height
	groups := as.byPlan(test)
	for _, group := range groups[:min(len(groups), maxPlansSent)] {
		for part := range slices.Chunk(group.approvals, maxPerMessage) {
			as.host.Send(&wire.Approvals{Opening: opening, Plan: group.Plan, Approvals: part}, to...)
		}
	}
}

func hashOf(plan *hashchain.Plan) common.Hash {
	if plan == nil {
		return common.Hash{}
	}
	return plan.Hash()
}
