package p2p

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// unsignedGossip is a lane of this package's own, for gossip that its origin hands to each neighbour.
// It arrives as gossip, and has the limits of [link.Consensus].
const unsignedGossip = link.Lanes

// class returns the lane that a stream's messages count as.
func class(lane link.Lane) link.Lane {
	if lane == unsignedGossip {
		return link.Consensus
	}
	return lane
}

// clique decides when gossip needs nobody to pass it on, and so no signature and no duplicates: when
// every validator is either a neighbour or down.
//
// One that is no neighbour counts as down unless its gossip has lately come by way of others. Two that
// cannot connect would each think that of the other, so some messages still go through gossipsub, as
// calls: often after a neighbour has come or gone, and then ever more rarely.
type clique struct {
	mu    sync.Mutex
	afar  map[link.Peer]time.Time // when each validator was last heard while it was no neighbour
	calls backoff
}

// sendToClique reports whether it has sent a message to every neighbour, and no more is needed.
func (h *Host) sendToClique(data []byte) bool {
	neighbours, absent := h.roster.attendance()
	lane := link.Consensus
	if len(absent) > 0 {
		// A node gossips its status when it misses a validator, and that must not pass for a direct one.
		lane = unsignedGossip
		if slices.ContainsFunc(neighbours, h.lacksUnsignedGossip) || !h.clique.allDown(absent, time.Now()) {
			return false
		}
	}
	for _, peer := range neighbours {
		h.Send(peer, lane, data)
	}
	return len(neighbours) > 0
}

func (h *Host) lacksUnsignedGossip(peer link.Peer) bool { return h.lacksLane(peer, unsignedGossip) }

// lacksLane reports whether a peer has not said that it has a lane, as the first release does not.
func (h *Host) lacksLane(peer link.Peer, lane link.Lane) bool {
	found, _ := h.libp2p.Peerstore().FirstSupportedProtocol(idOf(peer), h.protocol(laneProtocol(lane)))
	return found == ""
}

// allDown is false now and then in any case, when a call is due.
func (c *clique) allDown(absent []link.Peer, now time.Time) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.calls.due(now) {
		maps.DeleteFunc(c.afar, func(_ link.Peer, heard time.Time) bool { return now.Sub(heard) > afarMemory })
		return false
	}
	return !slices.ContainsFunc(absent, func(peer link.Peer) bool { return !c.afar[peer].IsZero() })
}

// overhear notes who wrote some signed gossip.
func (h *Host) overhear(origin link.Peer) {
	if h.roster.misses(origin) {
		h.clique.mu.Lock()
		defer h.clique.mu.Unlock()
		h.clique.afar[origin] = time.Now()
	}
}

// stir notes that a neighbour has come or gone. One that goes counts as down until it is heard again.
func (c *clique) stir(peer link.Peer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.afar, peer)
	c.calls = backoff{}
}
