package p2p

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// gate decides on every connection, whichever part of libp2p wants it.
type gate struct{ h *Host }

func (g gate) InterceptPeerDial(id peer.ID) bool {
	n := g.admit(id)
	return n != nil && !n.foreignLately(time.Now())
}

func (g gate) InterceptSecured(_ network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	return g.admit(id) != nil
}

// InterceptAddrDial keeps a host on a public address from dialling the private ones that peers name in
// Kademlia and in hole punching, which its provider would take for a port scan. A circuit's carrier is
// dialled as a peer in its own right, and so passes through here too.
func (g gate) InterceptAddrDial(id peer.ID, at ma.Multiaddr) bool {
	if !private(at) || has(at, ma.P_CIRCUIT) || !g.h.onPublicAddress() {
		return g.h.mayDial(at)
	}
	key, _ := keyOf(id)
	return g.h.roster.configuredNearby(key) || g.h.neighbours.get(key).isNearby()
}

func (g gate) InterceptAccept(network.ConnMultiaddrs) bool { return g.h.started.Load() }

func (gate) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }

// admit returns nil for a peer that may not connect now.
func (g gate) admit(id peer.ID) *neighbour {
	key, ok := keyOf(id)
	if !ok || !g.h.started.Load() {
		return nil
	}
	if n := g.h.neighbours.get(key); !n.cutOff(time.Now()) {
		return n
	}
	return nil
}

func (h *Host) onLoopback() bool { return h.cfg.Listen.Addr().IsLoopback() }

func (h *Host) onPublicAddress() bool {
	own := []ma.Multiaddr{tcpMultiaddr(h.cfg.Listen)}
	if h.cfg.Listen.Addr().IsUnspecified() {
		own, _ = h.swarm.InterfaceListenAddresses()
	}
	return slices.ContainsFunc(own, public)
}

func (n *neighbour) isNearby() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.nearby
}

func (h *Host) mayDial(at ma.Multiaddr) bool { return !h.onLoopback() || manet.IsIPLoopback(at) }

func (h *Host) dialable(addresses []ma.Multiaddr) []ma.Multiaddr {
	return ma.FilterAddrs(addresses, h.mayDial)
}
