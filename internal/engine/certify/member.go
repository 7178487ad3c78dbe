package certify

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/rbft"
)

// OnProposal handles a proposal, and one that comes again with its prepare certificate.
func (cf *Certifier) OnProposal(p *peers.Packet, m *wire.Proposal, prepared *cert.Certificate) link.Verdict {
	s, b := cf.head.State(), &m.Block
	if s.CheckHashBlock(b, cf.host.Timestamp()) != nil {
		return link.Keep
	}
	if leader, ok := s.Leader(b.Shard, b.Round); !ok || !s.Current.Table.Speaks(leader, p.Origin) || len(m.Outline) > maxOutline {
		return cf.peers.Blame(p, errors.New("the proposal is not its round's leader's, or is malformed"))
	}
	in, hash := cf.instances[b.Shard], b.Hash()
	known := in.find(hash)
	if known == nil && !in.machine.Wants(b.Round) {
		return link.Keep
	}
	if known == nil && len(in.certified) > 0 && !in.hasCertified(hash) {
		// Its leader has missed the certificate, which saves everyone executing a rival.
		cf.host.Send(&wire.Certified{Certified: *in.certified[0]}, p.Origin)
		return link.Keep
	}
	if known == nil {
		in.proposed = cf.host.Now()
		in.machine.Seen(in.proposed, b.Round)
	}
	if known != nil && prepared == nil || in.hasCertified(hash) {
		return link.PassOn
	}

	proposal := known
	if known == nil {
		proposal = cf.newProposal(m, p.Origin)
	}
	if !proposal.seated && cf.shards.Storer(b.Shard) == nil && !cf.combines(in) {
		return link.PassOn // no business of this node's
	}
	ring := cf.head.Ring()
	cf.peers.Verify(p, func() error {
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
		cf.follow(in, proposal)
		if prepared != nil && cf.running(in) {
			cf.perform(in, in.machine.Prepared(cf.host.Now(), hash))
		}
	})
	return link.PassOn
}

func (cf *Certifier) newProposal(m *wire.Proposal, leader link.Peer) *proposal {
	p := &proposal{Proposal: *m, hash: m.Block.Hash(), leader: leader}
	if cf.signer.Votes() { // or the shares need never be dealt
		vote, seats := cf.signer.Draw(cf.head.State().Committee(m.Block.Shard, m.Block.Round))
		p.vote, p.seated = vote, seats > 0
	}
	return p
}

// follow hands a verified proposal to the machine. A storer executes it whether seated or not,
// to have it ready should it become final.
func (cf *Certifier) follow(in *instance, p *proposal) {
	if !cf.running(in) || !in.machine.Wants(p.Block.Round) {
		return
	}
	in.proposals = append(in.proposals, p)
	cf.perform(in, in.machine.Proposed(cf.host.Now(), p.Block.Round, p.hash, p.seated))
	if st := cf.shards.Storer(in.id); !p.seated && st != nil && st.AtTip() && cf.running(in) {
		cf.examine(in, p.hash)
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
