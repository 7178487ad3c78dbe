package p2p

import (
	"math"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// Penalise counts provably invalid data against a peer. One that keeps at it is disconnected,
// and refused for a while.
func (h *Host) Penalise(peer link.Peer, cause error) {
	if peer == h.self {
		return
	}
	if !h.neighbours.get(peer).offend(time.Now()) {
		h.log.Debug("peer sent invalid data", "peer", peer.String(), "cause", cause)
		return
	}
	h.log.Warn("cut off a peer that keeps sending invalid data", "peer", peer.String(), "for", cutOffTime, "cause", cause)
	h.disconnect(peer)
}

// disconnect does not block, as closing a connection can.
func (h *Host) disconnect(peer link.Peer) {
	h.spawn(func() { _ = h.swarm.ClosePeer(idOf(peer)) })
}

// offend reports whether this offence is the one that cuts the peer off.
func (n *neighbour) offend(now time.Time) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if now.Before(n.cutOffUntil) {
		return false
	}
	n.score = fading{n.score, n.scoredAt}.at(now, scoreHalfLife) + 1
	n.scoredAt = now
	if math.Round(n.score) < cutOffScore {
		return false
	}
	n.cutOffUntil = now.Add(cutOffTime)
	return true
}

func (n *neighbour) cutOff(now time.Time) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return now.Before(n.cutOffUntil)
}
