package engine

import (
	"crypto/sha256"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// packet is a decoded message from a peer.
type packet struct {
	link.Packet
	message wire.Message
	author  *peer

	hash     common.Hash // of the data, once digest has been called
	subject  common.Hash // what it shares with gossip that would do as well; by default its author and data
	rationed bool        // the protocol allows its author only so many, so it is passed on free
}

func (p *packet) digest() common.Hash {
	if p.hash == (common.Hash{}) {
		p.hash = sha256.Sum256(p.Data)
	}
	return p.hash
}

// Receive is the event of a message from a peer. It returns at once: gossip is passed on if a validator
// wrote it and it passes the cheap checks, and that validator answers for it if it proves invalid.
func (e *Engine) Receive(raw link.Packet) link.Verdict {
	if e.halted || raw.Origin == e.self {
		return link.Keep
	}
	message, err := wire.Decode(&raw)
	if err != nil {
		if !raw.Gossip {
			e.penalise(raw.From, err)
		}
		return link.Reject
	}
	if raw.Gossip && !e.mayGossip(raw.Origin, message) {
		return link.Keep
	}
	p := &packet{Packet: raw, message: message, author: e.hear(raw.Origin)}
	if p.author == nil {
		return link.Keep
	}
	// The first release passes on messages of any size, so only the author answers for this.
	if err := wire.CheckSize(&raw); err != nil {
		return e.blame(p, err)
	}
	if e.dispatch(p) == link.PassOn && p.Gossip && e.mayPassOn(p) {
		return link.PassOn
	}
	return link.Keep
}

func (e *Engine) mayGossip(origin link.Peer, m wire.Message) bool {
	if _, request := m.(*wire.Request); request {
		return e.state.Registry.Run(origin) != nil || e.peers.validators[origin]
	}
	return e.peers.validators[origin]
}

func (e *Engine) dispatch(p *packet) link.Verdict {
	if m, ok := p.message.(wire.Anchored); ok && m.Needs() > e.state.Head.Height {
		return e.parkEarly(p, m.Needs())
	}
	switch m := p.message.(type) {
	case *wire.Status:
		return e.onStatus(p, m)
	case *wire.Proposal:
		return e.onProposal(p, m, nil)
	case *wire.Prepared:
		return e.onProposal(p, &m.Proposal, &m.Certificate)
	case *wire.Certified:
		return e.onCertified(p, &m.Certified)
	case *wire.SubChain:
		return e.onSubChain(p, &m.SubChain)
	case *wire.Bid:
		return e.onBid(p, m)
	case *wire.BeaconProposal:
		return e.onBeaconProposal(p, m)
	case *wire.BeaconVote:
		return e.onBeaconVote(p, m)
	case *wire.Quorum:
		return e.onQuorum(p, &m.Quorum)
	case *wire.Keys:
		return e.onKeys(p, m)
	case *wire.Evidence:
		return e.onEvidence(p, &m.Evidence)
	case *wire.Request:
		return e.onRequest(p, &m.Request)
	case *wire.PhaseVote:
		e.onPhaseVote(p, m)
	case *wire.GetKeys:
		e.onGetKeys(p, m)
	case *wire.Get:
		e.onGet(p, m.Item)
	case *wire.Lacks:
		e.onLacks(p, m.Item)
	case *wire.Body:
		e.onBody(p, m)
	case *wire.Bundle:
		e.onBundle(p, &m.Bundle)
	case *wire.Block:
		e.onBlock(p, &m.Block)
	case *wire.Blocks:
		e.onBlocks(p, m)
	case *wire.Leaps:
		e.onLeaps(p, m)
	case *wire.Snapshot:
		e.onSnapshot(p, m)
	case *wire.Past:
		e.onPast(p, m)
	case *wire.Chunk:
		e.onChunk(p, m)
	case *wire.Offer:
		e.onOffer(p, m)
	case *wire.Verdicts:
		e.onVerdicts(p, m)
	}
	return link.Keep
}

// verify runs a job that checks a packet, and if that passes, an event. It drops a copy of a packet
// that is being checked, and whatever exceeds its author's share of the workers.
func (e *Engine) verify(p *packet, job func() error, then func()) {
	id := p.digest()
	if e.peers.verifying[id] || p.author.jobs >= maxJobsPerPeer+int(e.chain.Shards) {
		return
	}
	e.peers.verifying[id] = true
	p.author.jobs++
	var err error
	e.work(func() { err = job() }, func() {
		delete(e.peers.verifying, id)
		p.author.jobs--
		if err != nil {
			e.blame(p, err)
			return
		}
		then()
	})
}

// errIncomplete marks an answer that is true as far as it goes. Its sender may have no more: it may
// have just landed on that block, or know another decision of it.
var errIncomplete = errors.New("the answer is incomplete")

// blame holds a packet's author to an error that no honest node would have caused.
// Missing key proofs are nobody's fault: the packet waits for them.
func (e *Engine) blame(p *packet, err error) link.Verdict {
	if missing, ok := errors.AsType[*cert.MissingKeys](err); ok {
		e.parkForKeys(p, missing)
		return link.PassOn
	}
	if !errors.Is(err, errIncomplete) && !errors.Is(err, cert.ErrTwins) {
		e.penalise(p.Origin, err)
	}
	return link.Keep
}
