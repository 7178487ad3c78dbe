package peers

import (
	"crypto/sha256"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// Packet is a decoded message from a peer.
type Packet struct {
	link.Packet
	Message wire.Message
	// Rationed is for its handler to set: the protocol allows its author only so many, so it is passed on free.
	Rationed bool

	author  *record
	hash    common.Hash // of the data, once digest has been called
	subject common.Hash // what it shares with gossip that would do as well; by default its author and data
}

func (p *Packet) digest() common.Hash {
	if p.hash == (common.Hash{}) {
		p.hash = sha256.Sum256(p.Data)
	}
	return p.hash
}

// Receive is the event of a message from a peer. It returns at once: gossip is passed on if a validator
// wrote it and it passes the cheap checks, and that validator answers for it if it proves invalid.
func (ps *Peers) Receive(raw link.Packet) link.Verdict {
	if ps.host.Halted() || raw.Origin == ps.host.Self() {
		return link.Keep
	}
	message, err := wire.Decode(&raw)
	if err != nil {
		if !raw.Gossip {
			ps.Penalise(raw.From, err)
		}
		return link.Reject
	}
	if raw.Gossip && !ps.mayGossip(raw.Origin, message) {
		return link.Keep
	}
	p := &Packet{Packet: raw, Message: message, author: ps.hear(raw.Origin)}
	if p.author == nil {
		return link.Keep
	}
	// The first release passes on messages of any size, so only the author answers for this.
	if err := wire.CheckSize(&raw); err != nil {
		return ps.Blame(p, err)
	}
	if ps.events.Dispatch(p) == link.PassOn && p.Gossip && ps.mayPassOn(p) {
		return link.PassOn
	}
	return link.Keep
}

func (ps *Peers) mayGossip(origin link.Peer, m wire.Message) bool {
	if _, request := m.(*wire.Request); request {
		return ps.head.State().Registry.Run(origin) != nil || ps.validators[origin]
	}
	return ps.validators[origin]
}

// Verify runs a job that checks a packet, and if that passes, an event. It drops a copy of a packet
// that is being checked, and whatever exceeds its author's share of the workers.
func (ps *Peers) Verify(p *Packet, job func() error, then func()) {
	id := p.digest()
	if ps.verifying[id] || p.author.jobs >= maxJobsPerPeer+int(ps.head.Shards()) {
		return
	}
	ps.verifying[id] = true
	p.author.jobs++
	var err error
	ps.host.Work(func() { err = job() }, func() {
		delete(ps.verifying, id)
		p.author.jobs--
		if err != nil {
			ps.Blame(p, err)
			return
		}
		then()
	})
}

var errForgedVote = errors.New("a vote's signature or draw is wrong")

// Count verifies a tally's votes once they claim a quorum, and again without any that are forged.
func (ps *Peers) Count(tally *cert.Tally, table epoch.Table, reached func(*cert.Certificate)) {
	count := tally.Open()
	if count == nil {
		return
	}
	ps.host.Work(count.Run, func() {
		tally.Close(count)
		if count.Certificate != nil {
			reached(count.Certificate)
			return
		}
		for _, m := range count.Forged {
			ps.Penalise(table[m].Peer, errForgedVote)
		}
		ps.Count(tally, table, reached)
	})
}

// ErrIncomplete marks an answer that is true as far as it goes. Its sender may have no more: it may
// have just landed on that block, or know another decision of it.
var ErrIncomplete = errors.New("the answer is incomplete")

// Blame penalises a packet's author for an error that no honest node would have caused.
// Missing key proofs are nobody's fault: the packet waits for them.
func (ps *Peers) Blame(p *Packet, err error) link.Verdict {
	if missing, ok := errors.AsType[*cert.MissingKeys](err); ok {
		ps.parkForKeys(p, missing)
		return link.PassOn
	}
	if _, newer := errors.AsType[*hashchain.UnknownProtocol](err); !newer && !errors.Is(err, ErrIncomplete) && !errors.Is(err, cert.ErrTwins) {
		ps.Penalise(p.Origin, err)
	}
	return link.Keep
}

// Penalise counts an offence against a peer, and for a while passes on nothing that it wrote.
// The network can only cut off a neighbour, whose gossip would still come through others.
func (ps *Peers) Penalise(id link.Peer, cause error) {
	if p := ps.known[id]; p != nil {
		p.offended = ps.host.Now()
	}
	ps.network.Penalise(id, cause)
}
