package certify

import (
	"errors"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// What only protocol 1 needs: members find out from their own draws that they sit in a committee, fetch
// the block, and vote twice.

// maxOutline bounds the hashes in a gossiped proposal. A sub-chain's always fit.
const maxOutline = 256

// OnPrepared takes a proposal that comes again, with its prepare certificate.
func (cf *Certifier) OnPrepared(p *peers.Packet, m *wire.Prepared) link.Verdict {
	if !cf.head.Legacy().DrawnCommittees {
		return link.Keep
	}
	return cf.onDrawnProposal(p, &m.Proposal, &m.Certificate)
}

func (cf *Certifier) onDrawnProposal(p *peers.Packet, m *wire.Proposal, prepared *cert.Certificate) link.Verdict {
	if len(m.Outline) > maxOutline {
		return cf.peers.Blame(p, errors.New("the proposal's outline is too long"))
	}
	in, known, verdict := cf.hear(p, m)
	if in == nil || known != nil && prepared == nil || in.hasCertified(m.Block.Hash()) {
		return verdict
	}
	drawn := known
	if known == nil {
		drawn = &proposal{Proposal: *m, hash: m.Block.Hash(), leader: p.Origin}
		cf.draw(in, drawn)
	}
	seated := drawn.vote.Draw != nil
	if !seated && cf.shards.Storer(in.id) == nil && !cf.combines(in) {
		return verdict // no business of this node's
	}
	ring := cf.head.Ring()
	cf.peers.Verify(p, func() error {
		if known == nil {
			if err := in.state.VerifyLeader(&m.Block, ring); err != nil {
				return err
			}
		}
		// To a node without a seat, the certificate is only a sign of progress.
		if prepared != nil && seated {
			return in.state.VerifyPhase(hashchain.Prepare, &m.Block, prepared, ring)
		}
		return nil
	}, func() {
		if in.machine.Wants(m.Block.Round) {
			if cf.follow(in, drawn, seated); !seated {
				cf.prepare(in, drawn)
			}
		}
		if prepared != nil && cf.running(in) {
			cf.perform(in, in.machine.Prepared(cf.host.Now(), drawn.hash))
		}
	})
	return verdict
}

// draw gives a proposal the node's draw, if that wins a seat.
func (cf *Certifier) draw(in *instance, p *proposal) {
	if cf.signer.Votes() { // or the shares need never be dealt
		if vote, seats := cf.signer.Draw(in.state.Committee(in.id, p.Block.Round)); seats > 0 {
			p.vote = vote
		}
	}
}

func (cf *Certifier) proposeToAll(in *instance, p *proposal) {
	if len(p.Outline) > maxOutline {
		p.Outline = nil
	}
	p.tallies[hashchain.Prepare] = cf.newTally(in, p, hashchain.Prepare)
	cf.draw(in, p)
	cf.host.Gossip(link.Topic(in.id), &p.Proposal)
	cf.follow(in, p, p.vote.Draw != nil)
}

func (cf *Certifier) announcePrepared(in *instance, p *proposal, certificate *cert.Certificate) {
	cf.host.Gossip(link.Topic(in.id), &wire.Prepared{Proposal: p.Proposal, Certificate: *certificate})
	cf.perform(in, in.machine.Prepared(cf.host.Now(), p.hash))
}
