package engine

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/rbft"
)

// onProposal handles a proposal, and one that comes again with its prepare certificate.
func (e *Engine) onProposal(p *packet, m *wire.Proposal, prepared *cert.Certificate) link.Verdict {
	s, b := e.state, &m.Block
	if s.CheckHashBlock(b, e.timestamp()) != nil {
		return link.Keep
	}
	if leader, ok := s.Leader(b.Shard, b.Round); !ok || !s.Current.Table.Speaks(leader, p.Origin) || len(m.Outline) > maxOutline {
		return e.blame(p, errors.New("the proposal is not its round's leader's, or is malformed"))
	}
	c, hash := e.contests[b.Shard], b.Hash()
	known := c.find(hash)
	if known == nil && !c.machine.Wants(b.Round) {
		return link.Keep
	}
	if known == nil && len(c.certified) > 0 && !c.hasCertified(hash) {
		// Its leader has missed the certificate, which saves everyone executing a rival.
		e.send(&wire.Certified{Certified: *c.certified[0]}, p.Origin)
		return link.Keep
	}
	if known == nil {
		c.proposed = e.now()
	}
	if known != nil && prepared == nil || c.hasCertified(hash) {
		return link.PassOn
	}

	proposal := known
	if known == nil {
		proposal = e.newProposal(m, p.Origin)
	}
	if !proposal.seated && e.storers[b.Shard] == nil && !e.combines(c) {
		return link.PassOn // no business of this node's
	}
	ring := e.ring()
	e.verify(p, func() error {
		if known == nil {
			if err := s.VerifyLeader(b, ring); err != nil {
				return err
			}
		}
		// To a node without a seat, the certificate is only a sign of progress.
		if prepared != nil && proposal.seated {
			return s.VerifyPhase(hashchain.Prepare, b, prepared, ring)
		}
		return nil
	}, func() {
		e.follow(c, proposal)
		if prepared != nil && e.running(c) {
			e.perform(c, c.machine.Prepared(e.now(), hash))
		}
	})
	return link.PassOn
}

func (e *Engine) newProposal(m *wire.Proposal, leader link.Peer) *proposal {
	p := &proposal{Proposal: *m, hash: m.Block.Hash(), leader: leader}
	if e.votes() {
		var seats uint64
		p.vote, seats = e.state.Committee(m.Block.Shard, m.Block.Round).Join(e.seat.member, e.seat.signer)
		p.seated = seats > 0
	}
	return p
}

// follow hands a verified proposal to the machine. A storer executes it whether seated or not,
// to have it ready should it become final.
func (e *Engine) follow(c *contest, p *proposal) {
	if !e.running(c) || !c.machine.Wants(p.Block.Round) {
		return
	}
	c.proposals = append(c.proposals, p)
	e.perform(c, c.machine.Proposed(e.now(), p.Block.Round, p.hash, p.seated))
	if st := e.storers[c.id]; !p.seated && st != nil && e.atTip(st) && e.running(c) {
		e.examine(c, p.hash)
	}
}

func (e *Engine) forgetProposal(c *contest, hash common.Hash) {
	c.proposals = slices.DeleteFunc(c.proposals, func(p *proposal) bool { return p.hash == hash })
	e.pruneBodies()
}

// examine finds out whether a proposal is valid.
func (e *Engine) examine(c *contest, hash common.Hash) {
	switch p := c.find(hash); {
	case p == nil:
	case e.combines(c):
		e.examineSubChain(c, p)
	default:
		b := e.bodyOf(&p.Block)
		b.leader, b.outline = p.leader, p.Outline
		e.execute(b)
	}
}

func (e *Engine) votePhase(c *contest, v rbft.Vote) {
	p := c.find(v.Block)
	if p == nil || c.hasCertified(p.hash) || !e.votes() {
		return
	}
	m := &wire.PhaseVote{Shard: c.id, Block: p.hash, Phase: v.Phase, Vote: p.vote}
	m.Vote.Signature = e.seat.signer.Sign(e.chain.PhaseStatement(v.Phase, p.hash))
	if p.leader == e.self {
		_ = e.countPhaseVote(c, p, m) // the node has its own seat and key
		return
	}
	e.send(m, p.leader)
}
