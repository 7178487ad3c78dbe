package p2p

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// rankAddresses tries TCP, which costs the least CPU, then QUIC, then circuits. On loopback nothing
// filters TCP, so its refusal is final, and QUIC would only wait for a timeout.
// A host behind a NAT tries QUIC first until that has shown it where to have holes punched.
//
// The swarm dials only a few of a peer's addresses at once, and a dead one keeps its slot to the end.
// So each kind has its share of the slots, drawn anew for each dial, and the rest come last.
// What a name stands for now goes before the addresses that a peer has left behind.
func (h *Host) rankAddresses(addresses []ma.Multiaddr) []network.AddrDelay {
	type kind struct {
		delay time.Duration
		slots int
	}
	circuits := kind{circuitDelay, wantedCarriers}
	quic := kind{fallbackDelay, quicSlots}
	tcp := kind{0, swarm.DefaultPerPeerRateLimit - quic.slots - circuits.slots}
	if h.nat != nil && h.nat.guessesHole() {
		tcp.delay, quic.delay = quic.delay, tcp.delay
	}
	var ranked []network.AddrDelay
	var named, others []ma.Multiaddr
	for _, i := range rand.Perm(len(addresses)) {
		if at := addresses[i]; h.names.current(at) {
			named = append(named, at)
		} else {
			others = append(others, at)
		}
	}
	for _, at := range slices.Concat(named, others) {
		k := &quic
		isTwin := func(other ma.Multiaddr) bool { return at.Equal(quicTwin(other)) }
		switch {
		case has(at, ma.P_CIRCUIT):
			k = &circuits
		case has(at, ma.P_TCP):
			k = &tcp
		case manet.IsIPLoopback(at) && slices.ContainsFunc(addresses, isTwin):
			continue
		}
		delay := k.delay
		if k.slots--; k.slots < 0 {
			delay += circuitDelay + fallbackDelay
		}
		ranked = append(ranked, network.AddrDelay{Addr: at, Delay: delay})
	}
	return ranked
}
