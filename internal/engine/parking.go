package engine

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
)

// parking keeps packets that cannot be judged yet. Gossip delivers a message once, so one that was
// dropped for coming early would not come again.
type parking struct {
	packets []parked
	has     map[packetCopy]bool
	bytes   int
}

// packetCopy is what all copies of a packet have in common.
type packetCopy struct {
	origin link.Peer
	data   common.Hash
}

func copyOf(p *packet) packetCopy { return packetCopy{p.Origin, p.digest()} }

type parked struct {
	*packet
	since time.Time
	ready func() bool
}

// parkEarly keeps a packet until the node reaches a height, which it now knows to exist.
func (e *Engine) parkEarly(p *packet, needs epoch.Height) link.Verdict {
	if needs > p.author.status.Height {
		p.author.status.Height = needs
		e.catchUp()
	}
	if needs-e.state.Head.Height > maxEarlyHeights || !e.peers.validators[p.Origin] && !p.Gossip ||
		!e.park(p, func() bool { return e.state.Head.Height >= needs }) || len(p.Data) > maxEarlyGossipBytes {
		return link.Keep
	}
	return link.PassOn
}

// parkForKeys keeps a packet until some key proofs are here, and asks its author for them.
func (e *Engine) parkForKeys(p *packet, missing *cert.MissingKeys) {
	ready := func() bool {
		r := e.rings[missing.Epoch]
		return r != nil && !slices.ContainsFunc(missing.Members, func(m cert.Member) bool { return !r.Has(m) })
	}
	switch parked := e.park(p, ready); {
	case ready():
		e.after(0, e.unpark) // they came while the packet was being checked
	case parked || e.keysWait(p) == 0: // for the next such packet, if this one found no room
		e.askForKeys(p, missing, ready)
	}
}

// park reports whether a packet, or a copy of it, is now parked. A replay thus takes none of its author's room.
func (e *Engine) park(p *packet, ready func() bool) bool {
	if e.parked.has[copyOf(p)] {
		return true
	}
	size := len(p.Data)
	room := maxParkedBytes
	if !e.peers.validators[p.Origin] {
		room /= 2 // anyone can make identities, and must not crowd out the validators
	}
	reserved := e.peers.validators[p.Origin] && p.author.parkedBytes+size <= reservedParkedBytes
	if p.author.parked >= maxParkedPerPeer+4*int(e.chain.Shards) ||
		p.author.parkedBytes+size > maxParkedBytesPerPeer || e.parked.bytes+size > room && !reserved {
		return false
	}
	e.parked.packets = append(e.parked.packets, parked{p, e.now(), ready})
	e.parked.has[copyOf(p)] = true
	e.countParked(p, 1)
	return true
}

func (e *Engine) countParked(p *packet, sign int) {
	p.author.parked += sign
	p.author.parkedBytes += sign * len(p.Data)
	e.parked.bytes += sign * len(p.Data)
}

// unpark handles the packets whose wait is over.
func (e *Engine) unpark() {
	for _, p := range e.takeParked(func(p parked) bool { return p.ready() }) {
		e.dispatch(p)
	}
}

func (e *Engine) sweepParked() {
	now := e.now()
	e.takeParked(func(p parked) bool { return now.Sub(p.since) > maxParkedTime })
}

func (e *Engine) takeParked(test func(parked) bool) (taken []*packet) {
	e.parked.packets = slices.DeleteFunc(e.parked.packets, func(p parked) bool {
		if !test(p) {
			return false
		}
		delete(e.parked.has, copyOf(p.packet))
		e.countParked(p.packet, -1)
		taken = append(taken, p.packet)
		return true
	})
	return taken
}
