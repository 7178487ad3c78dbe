package p2p

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"
)

// holes returns where a peer should aim to punch a hole: the QUIC addresses that most peers see.
// Until one has seen any, the guess is that the NAT keeps the port.
func (t *traversal) holes() []ma.Multiaddr {
	seen, guessed := map[string]int{}, map[string]int{}
	for _, s := range t.seen() {
		if ip, ok := tcpAddress(s.at); ok && s.translated {
			guessed[string(quicTwin(tcpMultiaddr(netip.AddrPortFrom(ip.Addr(), t.h.bound.Port()))).Bytes())]++
		} else if isQUIC(s.at) && s.translated {
			seen[string(s.at.Bytes())]++
		}
	}
	if len(seen) == 0 {
		seen = guessed
	}
	var holes []ma.Multiaddr
	likeliest := slices.SortedFunc(maps.Keys(seen), func(a, b string) int { return cmp.Compare(seen[b], seen[a]) })
	for _, raw := range likeliest[:min(len(likeliest), maxHoles)] {
		holes = append(holes, ma.Cast([]byte(raw)))
	}
	// Its own addresses serve a peer behind the same NAT, and a host with only a firewall.
	own, _ := t.h.swarm.InterfaceListenAddresses()
	return append(holes, ma.FilterAddrs(slices.Concat(t.h.outside(), own), isQUIC)...)
}

// guessesHole reports whether the host is behind a NAT, and no peer beyond it has seen its QUIC port.
func (t *traversal) guessesHole() (guesses bool) {
	for _, s := range t.seen() {
		if s.translated && isQUIC(s.at) {
			return false
		}
		guesses = guesses || s.translated
	}
	return guesses
}

// straighten replaces circuits with direct connections. libp2p tries to punch a hole only
// when a circuit opens, and if that works it leaves the streams that exist on the circuit.
func (t *traversal) straighten() {
	tried := map[network.Conn]time.Duration{} // the circuit's age at the time
	for pause(t.h.ctx, tendInterval) {
		maps.DeleteFunc(tried, func(conn network.Conn, _ time.Duration) bool { return conn.IsClosed() })
		for _, conn := range t.h.swarm.Conns() {
			if !isCircuit(conn) {
				continue
			}
			age := time.Since(conn.Stat().Opened)
			switch {
			case t.superseded(conn):
				t.h.log.Debug("left a circuit for a direct connection", "peer", remote(conn).String())
				t.h.spawn(func() { _ = conn.Close() })
			case conn.Stat().Direction == network.DirInbound && age >= max(punchRetry, 2*tried[conn]):
				tried[conn] = age
				t.h.spawn(func() { _ = t.puncher.DirectConnect(conn.RemotePeer()) })
			}
		}
	}
}

func (t *traversal) superseded(circuit network.Conn) bool {
	return slices.ContainsFunc(t.h.swarm.ConnsToPeer(circuit.RemotePeer()), func(conn network.Conn) bool {
		// One that is older than the circuit may be dead, and the very reason for it.
		return !isCircuit(conn) && time.Since(conn.Stat().Opened) > circuitGrace &&
			(conn.Stat().Opened.After(circuit.Stat().Opened) || time.Since(circuit.Stat().Opened) > maxSilence+circuitGrace)
	})
}
