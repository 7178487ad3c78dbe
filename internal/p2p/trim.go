package p2p

import (
	"cmp"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/dbscp/dbscp/internal/base/link"
)

// spare is a connection that the host could do without.
type spare struct {
	conn      network.Conn
	validator bool
	young     bool
	worth     int // to the gossip mesh, to Kademlia, or as a carrier's client
	quiet     time.Duration
}

// trim keeps room for new connections, since the limits refuse one before it is known whose it is.
// libp2p's own trimming would leave any number that are young or protected, and take inbound ones first.
func (h *Host) trim() {
	conns := h.swarm.Conns()
	if len(conns) <= trimAbove {
		return
	}
	tags, needed := h.libp2p.ConnManager(), h.roster.needed()
	var spares []spare
	for _, conn := range conns {
		peer, id := remote(conn), conn.RemotePeer()
		if needed[peer] || tags.IsProtected(id, carrierTag) {
			continue
		}
		s := spare{conn: conn, validator: h.roster.isValidator(peer), young: time.Since(conn.Stat().Opened) < trimGrace, quiet: h.lineOf(conn).quietFor()}
		if info := tags.GetTagInfo(id); info != nil {
			s.worth = info.Value
		}
		if tags.IsProtected(id, "") {
			s.worth++
		}
		spares = append(spares, s)
	}
	for _, s := range surplus(spares, len(conns)) {
		h.spawn(func() { _ = s.conn.CloseWithError(network.ConnGarbageCollected) })
	}
}

// surplus picks the connections to close, of so many in all. Validators go last, except that
// other nodes keep a share, as they have nowhere else to get the chain from.
func surplus(spares []spare, open int) []spare {
	if open <= crowdedAbove {
		spares = slices.DeleteFunc(spares, func(s spare) bool { return s.young })
	}
	slices.SortFunc(spares, func(a, b spare) int {
		return cmp.Or(compareFlags(a.validator, b.validator), compareFlags(a.young, b.young), cmp.Compare(a.worth, b.worth), cmp.Compare(b.quiet, a.quiet))
	})
	others := slices.IndexFunc(spares, func(s spare) bool { return s.validator })
	if others < 0 {
		others = len(spares)
	}
	beyondShare := max(others-followerShare, 0)
	order := slices.Concat(spares[:beyondShare], spares[others:], spares[beyondShare:others])
	return order[:min(open-trimTo, len(order))]
}

func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// turnAway notes that the peer has closed a connection for want of room.
func (n *neighbour) turnAway(now time.Time) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if now.Sub(n.crowdedUntil) > maxCrowdedPause {
		n.crowdedPause = 0
	}
	if now.After(n.crowdedUntil) { // or it has only closed a second connection
		n.crowdedPause = min(max(2*n.crowdedPause, minCrowdedPause), maxCrowdedPause)
		n.crowdedUntil = now.Add(n.crowdedPause)
	}
}

// shouldRedial reports whether to dial a peer that is wanted and absent, when there is no message for it.
// A host with enough peers leaves a crowded one alone, which is how a seed is rid of those that it has let in.
func (h *Host) shouldRedial(peer link.Peer, peers int, now time.Time) bool {
	n := h.neighbours.get(peer)
	n.mu.Lock()
	defer n.mu.Unlock()
	if peers >= minPeers && now.Before(n.crowdedUntil) {
		return false
	}
	if n.dial == nil {
		return true
	}
	var wait time.Duration
	if !n.absentSince.IsZero() {
		wait = now.Sub(n.absentSince) / absenceShare
	}
	return now.Sub(n.dial.start) >= min(wait+h.strain.slack(now), maxRedialWait)
}
