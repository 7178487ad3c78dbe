package peers

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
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

func copyOf(p *Packet) packetCopy { return packetCopy{p.Origin, p.digest()} }

type parked struct {
	*Packet
	since time.Time
	ready func() bool
}

// ParkEarly keeps a packet until the node reaches a height.
func (ps *Peers) ParkEarly(p *Packet, needs epoch.Height) link.Verdict {
	if needs-ps.head.State().Head.Height > maxEarlyHeights || !ps.validators[p.Origin] && !p.Gossip ||
		!ps.park(p, func() bool { return ps.head.State().Head.Height >= needs }) || len(p.Data) > maxEarlyGossipBytes {
		return link.Keep
	}
	return link.PassOn
}

// parkForKeys keeps a packet until some key proofs are here, and asks its author for them.
func (ps *Peers) parkForKeys(p *Packet, missing *cert.MissingKeys) {
	ready := func() bool {
		r := ps.head.Keys(missing.Epoch)
		return r != nil && !slices.ContainsFunc(missing.Members, func(m cert.Member) bool { return !r.Has(m) })
	}
	switch parked := ps.park(p, ready); {
	case ready():
		ps.host.After(0, ps.Unpark) // they came while the packet was being checked
	case parked || ps.keysWait(p) == 0: // for the next such packet, if this one found no room
		ps.askForKeys(p, missing, ready)
	}
}

// park reports whether a packet, or a copy of it, is now parked. A replay thus takes none of its author's room.
func (ps *Peers) park(p *Packet, ready func() bool) bool {
	if ps.parked.has[copyOf(p)] {
		return true
	}
	size := len(p.Data)
	room := maxParkedBytes
	if !ps.validators[p.Origin] {
		room /= 2 // anyone can make identities, and must not crowd out the validators
	}
	reserved := ps.validators[p.Origin] && p.author.parkedBytes+size <= reservedParkedBytes
	if p.author.parked >= maxParkedPerPeer+4*int(ps.head.Shards()) ||
		p.author.parkedBytes+size > maxParkedBytesPerPeer || ps.parked.bytes+size > room && !reserved {
		return false
	}
	ps.parked.packets = append(ps.parked.packets, parked{p, ps.host.Now(), ready})
	ps.parked.has[copyOf(p)] = true
	ps.countParked(p, 1)
	return true
}

func (ps *Peers) countParked(p *Packet, sign int) {
	p.author.parked += sign
	p.author.parkedBytes += sign * len(p.Data)
	ps.parked.bytes += sign * len(p.Data)
}

// Unpark handles the packets whose wait is over.
func (ps *Peers) Unpark() {
	for _, p := range ps.takeParked(func(p parked) bool { return p.ready() }) {
		ps.events.Dispatch(p)
	}
}

func (ps *Peers) takeParked(test func(parked) bool) (taken []*Packet) {
	ps.parked.packets = slices.DeleteFunc(ps.parked.packets, func(p parked) bool {
		if !test(p) {
			return false
		}
		delete(ps.parked.has, copyOf(p.Packet))
		ps.countParked(p.Packet, -1)
		taken = append(taken, p.Packet)
		return true
	})
	return taken
}
