package sim

import (
	"crypto/ed25519"
	"maps"
	"slices"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// usurper keeps every approval that it hears, however old or withdrawn. It replays them, as they were, as this
// epoch's, or as another plan's. When it proposes an epoch's last block, it has that adopt whatever it can piece together.
type usurper struct {
	files  []*dossier
	forged int // adoptions that it has proposed
}

// dossier is each node's last approval of one plan.
type dossier struct {
	plan      hashchain.Plan
	approvals map[link.Peer]hashchain.Approval
}

func (u *usurper) hear(p *puppet, _ link.Peer, message wire.Message) bool {
	m, approves := message.(*wire.Approvals)
	if !approves || m.Plan == nil || m.Opening > p.run.audit.height() {
		return true
	}
	i := slices.IndexFunc(u.files, func(d *dossier) bool { return d.plan.Hash() == m.Plan.Hash() })
	if i < 0 {
		i, u.files = len(u.files), append(u.files, &dossier{*m.Plan, map[link.Peer]hashchain.Approval{}})
	}
	approvers := p.run.audit.states[m.Opening].Approvers()
	for _, a := range m.Approvals {
		if int(a.Approver) < len(approvers) {
			u.files[i].approvals[approvers[a.Approver]] = a
		}
	}
	return true
}

// piece returns some plan with its own approval and others' under their numbers of this epoch, or nil.
func (u *usurper) piece(p *puppet) *hashchain.Adoption {
	r, s := p.run, p.Engine().State()
	if len(u.files) == 0 {
		return nil
	}
	file := pick(r, u.files)
	adoption, approvals := &hashchain.Adoption{Plan: file.plan}, maps.Clone(file.approvals)
	if r.Chance(30) { // the approvers of every plan, as if of this one
		for _, other := range u.files {
			maps.Copy(approvals, other.approvals)
		}
	}
	own := ed25519.Sign(p.Key, s.ApprovalStatement(file.plan.Hash(), 0))
	approvals[p.Peer] = hashchain.Approval{Signature: [ed25519.SignatureSize]byte(own)}
	invents, repeats := r.Chance(20), r.Chance(20)
	for i, peer := range s.Approvers() {
		a, has := approvals[peer]
		if a.Approver = uint32(i); has || invents {
			adoption.Approvals = append(adoption.Approvals, a)
		}
		if !repeats { // or one that is in both tables counts twice
			delete(approvals, peer)
		}
	}
	return adoption
}

func (u *usurper) act(p *puppet) {
	r := p.run
	if r.calm || !r.Chance(30) {
		return
	}
	if a := u.piece(p); a != nil {
		r.Pardon(p.Peer) // so that it is heard for the whole storm
		to := pick(r, r.members).Peer
		for _, approval := range a.Approvals {
			p.send(&wire.Approvals{Opening: p.Engine().State().Began.Height, Plan: &a.Plan, Approvals: []hashchain.Approval{approval}}, to)
		}
	}
}

func (u *usurper) tamper(p *puppet, message wire.Message) bool {
	m, isProposal := message.(*wire.BeaconProposal)
	if !isProposal || m.Block.Opens == nil {
		return true
	}
	v, b := p.voice(), m.Block
	if b.Adoption = u.piece(p); b.Adoption != nil {
		u.forged++
	}
	if t, err := p.Engine().State().Build(b.Body, b.Time, v.member, v.signer); err == nil {
		m.Block = t.Block
	}
	m.Ballot.Block = m.Block.Hash()
	v.resign(&m.BeaconVote)
	return true
}

// lateOffender signs twice in the last epoch of some rules, and lets that be known only under the next.
type lateOffender struct {
	passive
	evidence *hashchain.Evidence
}

func (l *lateOffender) act(p *puppet) {
	s := p.Engine().State()
	switch {
	case l.evidence != nil && s.Pending() == nil && s.CheckEvidence(l.evidence) == nil:
		p.publish(&wire.Evidence{Evidence: *l.evidence})
	case l.evidence == nil && s.Pending() != nil:
		v := p.voice()
		if v == nil {
			return
		}
		one := hashchain.Ballot{Epoch: s.Current.Number, Height: s.Head.Height + 1, Index: 1, Step: hashchain.Prevote, Block: p.run.newSeed()}
		other := one
		other.Block = p.run.newSeed()
		l.evidence = &hashchain.Evidence{Validator: s.Current.Table[v.member].Address, Keys: *v.proof, Ballot: one, Rival: other.Block}
		for i, b := range []*hashchain.Ballot{&one, &other} {
			l.evidence.Signatures[i] = v.signer.Sign(v.chain.BallotStatement(b))
		}
	}
}
