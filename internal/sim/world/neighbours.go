package world

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// Penalties are as on the real network.
const (
	cutOffScore   = 10
	scoreHalfLife = time.Minute
	cutOffTime    = 2 * time.Minute
)

// neighbours is what a node's network knows of the others.
type neighbours struct {
	peers     []link.Peer
	peersAsOf int
	scores    map[link.Peer]score
	cutOff    map[link.Peer]time.Duration // until when
}

type score struct {
	value float64
	at    time.Duration
}

// Rewire says that who can reach whom has changed.
func (w *World) Rewire() { w.wiring++ }

func (w *World) reaches(from, to *Node) bool {
	return from.Peer != to.Peer && !from.Shuns(to.Peer) && !to.Shuns(from.Peer) && (w.Open == nil || w.Open(from, to))
}

// Peers implements [link.Network]. A link that works one way only still looks connected.
func (n *Node) Peers() []link.Peer {
	if w := n.world; n.peersAsOf != w.wiring {
		n.peers, n.peersAsOf = nil, w.wiring
		for _, other := range w.Nodes {
			if other.Up() && (w.reaches(n, other) || w.reaches(other, n)) {
				n.peers = append(n.peers, other.Peer)
			}
		}
		slices.SortFunc(n.peers, func(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) })
		n.peers = slices.Compact(n.peers)
	}
	return slices.Clone(n.peers)
}

// Prefer implements [link.Network]. There is room for every connection here.
func (n *Node) Prefer([]link.Peer) {}

// Penalise implements [link.Network].
func (n *Node) Penalise(peer link.Peer, cause error) {
	w := n.world
	if peer == n.Peer || !n.Up() || n.Shuns(peer) {
		return
	}
	if n.scores == nil {
		n.scores, n.cutOff = map[link.Peer]score{}, map[link.Peer]time.Duration{}
	}
	s := n.scores[peer]
	s = score{s.value*math.Exp2(-float64(w.now-s.at)/float64(scoreHalfLife)) + 1, w.now}
	if n.scores[peer] = s; math.Round(s.value) >= cutOffScore {
		n.cutOff[peer] = w.now + cutOffTime
		w.Rewire()
		w.After(cutOffTime, w.Rewire)
	}
	if w.Penalised != nil {
		w.Penalised(n, peer, cause)
	}
}

// Shuns reports whether the node refuses a peer for its offences.
func (n *Node) Shuns(peer link.Peer) bool { return len(n.cutOff) > 0 && n.world.now < n.cutOff[peer] }

// Pardon makes every node forget a peer's offences, as time would.
func (w *World) Pardon(peer link.Peer) {
	for _, n := range w.Nodes {
		delete(n.scores, peer)
		delete(n.cutOff, peer)
	}
	w.Rewire()
}
