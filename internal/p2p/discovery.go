package p2p

import (
	"context"
	"math/rand/v2"
	"time"

	dht "github.com/libp2p/go-libp2p-kad-dht"

	"github.com/dbscp/dbscp/internal/base/link"
)

func (h *Host) newDHT() (*dht.IpfsDHT, error) {
	return dht.New(h.libp2p,
		dht.Mode(dht.ModeServer),
		dht.ProtocolPrefix(h.protocol("discovery")),
		dht.DisableProviders(),
		dht.DisableValues(),
		dht.AddressFilter(h.dialable),
	)
}

// lookUp asks Kademlia for a peer's address and dials it, unless the limits forbid that now.
func (h *Host) lookUp(to link.Peer, n *neighbour) error {
	if h.dht.RoutingTable().Size() == 0 || !h.lookups.TryAcquire(1) {
		return errUnreachable
	}
	defer h.lookups.Release(1)
	if !n.beginLookup() {
		return errUnreachable
	}
	defer n.endLookup()
	ctx, cancel := context.WithTimeout(h.ctx, lookupTimeout)
	defer cancel()
	found, err := h.dht.FindPeer(ctx, idOf(to))
	if err != nil {
		return err
	}
	return h.dialOnce(found)
}

func (n *neighbour) beginLookup() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.lookingUp || !n.lookups.due(time.Now()) {
		return false
	}
	n.lookingUp = true
	return true
}

func (n *neighbour) endLookup() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lookingUp = false
}

// explore dials some of the peers that the host once knew, and those that Kademlia has nearest.
func (h *Host) explore() {
	known := h.roster.acquaintances()
	rand.Shuffle(len(known), func(i, j int) { known[i], known[j] = known[j], known[i] })
	for _, peer := range known[:min(len(known), 2*minPeers)] {
		if !h.connected(peer) {
			h.reach(peer)
		}
	}
	if h.dht.RoutingTable().Size() == 0 || !h.lookups.TryAcquire(1) {
		return
	}
	h.spawn(func() {
		defer h.lookups.Release(1)
		ctx, cancel := context.WithTimeout(h.ctx, lookupTimeout)
		defer cancel()
		// The walk connects to the peers that it asks, which is all that is wanted of it.
		_, _ = h.dht.GetClosestPeers(ctx, string(h.libp2p.ID()))
	})
}

// backoff spaces out a search that keeps being needed. The zero value is due.
type backoff struct {
	next time.Time
	wait time.Duration
}

func (b *backoff) due(now time.Time) bool {
	if now.Before(b.next) {
		return false
	}
	b.wait = min(max(2*b.wait, minSearchBackoff), maxSearchBackoff)
	b.next = now.Add(b.wait)
	return true
}
