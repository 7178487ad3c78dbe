package p2p

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	ma "github.com/multiformats/go-multiaddr"
)

// newCarrier sets no limit on a circuit's time or bytes. libp2p marks a connection that has
// one as limited, and gossipsub and Kademlia would not use it.
func (h *Host) newCarrier() (*relay.Relay, error) {
	resources := relay.DefaultResources()
	resources.Limit = nil
	resources.ReservationTTL = 2 * placeRenewal
	resources.MaxReservations = maxPlaces
	resources.MaxReservationsPerIP = maxAddressConnections
	resources.MaxReservationsPerASN = maxPlaces
	resources.MaxCircuits = maxPeerCircuits
	resources.BufferSize = circuitBuffer
	return relay.New(h.libp2p, relay.WithResources(resources), relay.WithACL(ownNetwork{h}))
}

// ownNetwork carries circuits only to this network's nodes. The caller's keepalive may not have begun when it
// asks for a circuit; if it never does, its connection and circuit are closed within seconds.
type ownNetwork struct{ h *Host }

func (o ownNetwork) AllowReserve(id peer.ID, _ ma.Multiaddr) bool { return o.includes(id) }

func (o ownNetwork) AllowConnect(_ peer.ID, _ ma.Multiaddr, to peer.ID) bool { return o.includes(to) }

func (o ownNetwork) includes(id peer.ID) bool {
	key, _ := keyOf(id)
	return o.h.roster.isLive(key)
}

// place is the host's latest request for a place at a carrier. It lasts no longer than its connection.
type place struct {
	granted bool
	due     time.Time // to renew it, or to ask again
}

// carrierTag marks the peers at which the host has a place.
const carrierTag = "carrier"

// keepPlaces reserves places at some carriers, and announces them.
func (t *traversal) keepPlaces() {
	places := map[network.Conn]place{}
	var carriers []network.Conn
	for pause(t.h.ctx, tendInterval) {
		maps.DeleteFunc(places, func(conn network.Conn, _ place) bool { return conn.IsClosed() })
		before := carriers
		if carriers = t.renewPlaces(places, before); slices.Equal(carriers, before) {
			continue
		}
		for _, conn := range before {
			t.h.libp2p.ConnManager().Unprotect(conn.RemotePeer(), carrierTag)
		}
		var circuits []ma.Multiaddr
		for _, conn := range carriers {
			t.h.libp2p.ConnManager().Protect(conn.RemotePeer(), carrierTag)
			circuits = append(circuits, conn.RemoteMultiaddr().Encapsulate(ma.StringCast("/p2p/"+conn.RemotePeer().String()+"/p2p-circuit")))
		}
		t.mu.Lock()
		t.circuits = circuits
		t.mu.Unlock()
		_ = t.moved.Emit(event.EvtAutoRelayAddrsUpdated{}) // fails only once closed
		t.h.log.Debug("reachable through circuits", "addresses", circuits)
	}
}

// renewPlaces returns the connections to the carriers that have a place for the host now.
func (t *traversal) renewPlaces(places map[network.Conn]place, before []network.Conn) (carriers []network.Conn) {
	candidates := t.carrierCandidates()
	kept := slices.DeleteFunc(slices.Clone(before), func(conn network.Conn) bool { return !slices.Contains(candidates, conn) })
	for _, conn := range slices.Concat(kept, candidates) {
		samePeer := func(other network.Conn) bool { return other.RemotePeer() == conn.RemotePeer() }
		if len(carriers) == wantedCarriers || slices.ContainsFunc(carriers, samePeer) {
			continue
		}
		if time.Now().After(places[conn].due) {
			places[conn] = t.reserve(conn)
		}
		if places[conn].granted {
			carriers = append(carriers, conn)
		}
	}
	return carriers
}

func (t *traversal) reserve(conn network.Conn) place {
	ctx, cancel := context.WithTimeout(network.WithNoDial(t.h.ctx, "a place needs its connection"), dialTimeout)
	defer cancel()
	answered := make(chan error, 1)
	t.h.spawn(func() { // Reserve heeds its context only until it has a stream
		_, err := client.Reserve(ctx, t.h.libp2p, peer.AddrInfo{ID: conn.RemotePeer()})
		answered <- err
	})
	select {
	case err := <-answered:
		if err == nil {
			return place{true, time.Now().Add(placeRenewal)}
		}
		return place{false, time.Now().Add(placeRetry)}
	case <-ctx.Done():
		return place{false, time.Now().Add(placeRenewal)}
	}
}

// carrierCandidates returns, in random order, the carriers that others are likeliest to reach as well.
func (t *traversal) carrierCandidates() (best []network.Conn) {
	bestRank := 1
	for conn, s := range t.seen() {
		hop, _ := t.h.libp2p.Peerstore().FirstSupportedProtocol(conn.RemotePeer(), proto.ProtoIDv2Hop)
		rank := s.rank()
		if hop == "" || rank < bestRank || !t.h.roster.isLive(remote(conn)) {
			continue
		}
		if rank > bestRank {
			best, bestRank = nil, rank
		}
		best = append(best, conn)
	}
	rand.Shuffle(len(best), func(i, j int) { best[i], best[j] = best[j], best[i] })
	return best
}

// rank is higher the likelier it is that anyone can dial the peer, and 0 if there is no sign of that.
func (s sighting) rank() int {
	switch {
	case s.translated && s.dialled:
		return 3
	case s.translated && s.listed: // it came through a hole, but seems to be behind no NAT itself
		return 2
	case s.dialled:
		return 1
	}
	return 0
}
