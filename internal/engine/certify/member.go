package certify

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/rbft"
)

// OnProposal takes a leader's gossip. It tells everyone that the shard is at work, and those who could lead a
// rival to hold back.
func (cf *Certifier) OnProposal(p *peers.Packet, m *wire.Proposal) link.Verdict {
	if cf.head.Legacy().DrawnCommittees {
		return cf.onDrawnProposal(p, m, nil)
	}
	in, known, verdict := cf.hear(p, m)
	if in == nil || known != nil || !cf.combines(in) && cf.shards.Storer(in.id) == nil {
		return verdict
	}
	cf.verifyLeader(p, in, m, func(proposal *proposal) {
		// A storer executes every proposal, to have it ready should it become final. Those of the table are sent it.
		if member, listed := in.state.Current.Table.Run(cf.host.Self()); !listed || !in.state.Current.Table[member].Holds(in.id) {
			cf.prepare(in, proposal)
		}
	})
	return verdict
}

// OnAsk takes a leader's own word to this node: the block's data, and whether it wants a vote.
func (cf *Certifier) OnAsk(p *peers.Packet, m *wire.Ask) {
	in, known, _ := cf.hear(p, &m.Proposal)
	if in == nil || cf.head.Legacy().DrawnCommittees {
		return
	}
	take := func(proposal *proposal) {
		if proposal.asks++; proposal.asks > 2*maxWaves { // the network may repeat each
			return
		}
		if cf.combines(in) {
			proposal.Outline = m.Outline
		} else {
			cf.shards.Take(p, m)
		}
		if m.Vote && cf.signer.Votes() && cf.running(in) {
			proposal.vote.Member = cf.signer.Member()
			cf.perform(in, in.machine.Asked(cf.host.Now(), proposal.hash))
		}
	}
	if known != nil {
		take(known)
	} else {
		cf.verifyLeader(p, in, &m.Proposal, take)
	}
}

// hear makes the cheap checks of a proposal. It returns its instance if there is more to do, with the proposal
// if that is already followed, and whether to pass the gossip on.
func (cf *Certifier) hear(p *peers.Packet, m *wire.Proposal) (_ *instance, known *proposal, _ link.Verdict) {
	s, b := cf.head.State(), &m.Block
	if s.CheckHashBlock(b, cf.host.Timestamp()) != nil {
		return nil, nil, link.Keep
	}
	longest := max(s.Chain().BlockSize(), s.Chain().Shards.Creation()) // an outline lists transactions, or shards' blocks
	if leader, ok := s.Leader(b.Shard, b.Round); !ok || !s.Current.Table.Speaks(leader, p.Origin) || len(m.Outline) > longest {
		return nil, nil, cf.peers.Blame(p, errors.New("the proposal is not its round's leader's, or is malformed"))
	}
	in, hash := cf.instances[b.Shard], b.Hash()
	switch known = in.find(hash); {
	case known == nil && (!in.machine.Wants(b.Round) || in.machine.Stale(cf.host.Now(), b.Round)):
		return nil, nil, link.Keep
	case in.hasCertified(hash) && (cf.combines(in) || cf.shards.Storer(in.id) == nil):
		return nil, nil, link.PassOn
	case known == nil && len(in.certified) > 0 && !in.hasCertified(hash):
		// Its leader has missed the certificate, which saves everyone executing a rival.
		cf.host.Send(&wire.Certified{Certified: *in.certified[0]}, p.Origin)
		return nil, nil, link.Keep
	case known == nil:
		in.proposed = cf.host.Now()
		in.machine.Seen(in.proposed, b.Round)
		if combining := cf.combining(); in != combining && !combining.work.IsZero() {
			cf.nudge(combining) // which now has one more to wait for
		}
	}
	return in, known, link.PassOn
}

// verifyLeader checks a new proposal's seed, and then follows it.
func (cf *Certifier) verifyLeader(p *peers.Packet, in *instance, m *wire.Proposal, then func(*proposal)) {
	ring, hash := cf.head.Ring(), m.Block.Hash()
	cf.peers.Verify(p, func() error { return in.state.VerifyLeader(&m.Block, ring) }, func() {
		cf.follow(in, &proposal{Proposal: *m, hash: hash, leader: p.Origin}, false)
		if followed := in.find(hash); followed != nil && cf.running(in) {
			then(followed)
		}
	})
}

// follow hands a verified proposal to the machine, unless that has one of its round.
func (cf *Certifier) follow(in *instance, p *proposal, seated bool) {
	if cf.running(in) && in.machine.Wants(p.Block.Round) {
		in.proposals = append(in.proposals, p)
		cf.perform(in, in.machine.Proposed(cf.host.Now(), p.Block.Round, p.hash, seated))
	}
}

// prepare executes a proposal that the node does not vote on, if it stores the shard.
func (cf *Certifier) prepare(in *instance, p *proposal) {
	if st := cf.shards.Storer(in.id); st != nil && st.AtTip() && cf.running(in) {
		cf.shards.Examine(&p.Block, p.leader, p.Outline)
	}
}

func (cf *Certifier) forgetProposal(in *instance, hash common.Hash) {
	in.proposals = slices.DeleteFunc(in.proposals, func(p *proposal) bool { return p.hash == hash })
	cf.shards.PruneBodies()
}

// examine finds out whether a proposal is valid.
func (cf *Certifier) examine(in *instance, hash common.Hash) {
	switch p := in.find(hash); {
	case p == nil:
	case cf.combines(in):
		cf.examineSubChain(in, p)
	default:
		cf.checkSeal(in, p)
		cf.shards.Examine(&p.Block, p.leader, p.Outline)
	}
}

func (cf *Certifier) votePhase(in *instance, v rbft.Vote) {
	p := in.find(v.Block)
	if p == nil || in.hasCertified(p.hash) {
		return
	}
	m := &wire.PhaseVote{Shard: in.id, Block: p.hash, Phase: v.Phase, Vote: p.vote}
	var signed bool
	switch m.Vote.Signature, signed = cf.signer.Phase(v.Phase, p.hash); {
	case !signed:
	case p.leader == cf.host.Self():
		_ = cf.countPhaseVote(in, p, m) // the node has its own seat and key
	default:
		cf.host.Send(m, p.leader)
	}
}
