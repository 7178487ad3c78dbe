package p2p

import (
	"context"
	"math/rand/v2"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/host/autorelay"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	ma "github.com/multiformats/go-multiaddr"
)

// natOptions let a node behind a NAT take part. Its peers tell it that they cannot dial it back;
// it then reserves a place at some relays and announces those, and each relayed connection tries to
// become direct by punching a hole for QUIC. libp2p does all this for public addresses only.
func (h *Host) natOptions() []libp2p.Option {
	options := []libp2p.Option{
		libp2p.EnableNATService(),
		libp2p.EnableRelay(),
		libp2p.EnableHolePunching(),
		libp2p.EnableAutoRelayWithPeerSource(h.relayCandidates,
			autorelay.WithNumRelays(wantedRelays),
			autorelay.WithMinCandidates(1),
			autorelay.WithBootDelay(0),
			autorelay.WithBackoff(relayRetry),
			autorelay.WithMinInterval(relayRetry),
		),
	}
	if h.cfg.Relay {
		options = append(options, h.relayService())
	}
	return options
}

// relayService sets no limit on a circuit's time or bytes. libp2p marks a connection that has
// one as limited, and gossipsub and Kademlia would not use it.
func (h *Host) relayService() libp2p.Option {
	resources := relay.DefaultResources()
	resources.Limit = nil
	resources.MaxReservations = maxReservations
	resources.MaxReservationsPerIP = maxReservations / 2
	resources.MaxReservationsPerASN = maxReservations
	resources.MaxCircuits = maxPeerCircuits
	resources.BufferSize = relayBuffer
	return libp2p.EnableRelayService(relay.WithResources(resources), relay.WithACL(ownNetwork{h}))
}

// relayCandidates offers some connected peers. libp2p picks those that run a relay.
func (h *Host) relayCandidates(_ context.Context, count int) <-chan peer.AddrInfo {
	live := h.Peers()
	rand.Shuffle(len(live), func(i, j int) { live[i], live[j] = live[j], live[i] })
	live = live[:min(len(live), count)]
	candidates := make(chan peer.AddrInfo, len(live))
	defer close(candidates)
	for _, key := range live {
		candidates <- h.libp2p.Peerstore().PeerInfo(idOf(key))
	}
	return candidates
}

// ownNetwork relays only to this network's nodes. The caller's pulse may not have begun when it
// asks for a circuit; if it never does, its connection and circuit are closed within seconds.
type ownNetwork struct{ h *Host }

func (o ownNetwork) AllowReserve(id peer.ID, _ ma.Multiaddr) bool { return o.includes(id) }

func (o ownNetwork) AllowConnect(_ peer.ID, _ ma.Multiaddr, to peer.ID) bool { return o.includes(to) }

func (o ownNetwork) includes(id peer.ID) bool {
	key, _ := keyOf(id)
	return o.h.roster.isLive(key)
}
