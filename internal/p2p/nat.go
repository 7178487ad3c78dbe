package p2p

import (
	"errors"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	ma "github.com/multiformats/go-multiaddr"
)

// traversal lets a host take part from behind a NAT or a firewall.
//
// libp2p's own way is to ask peers to dial back, which takes minutes and works only for public
// addresses. Here a host does not need to know whether it is reachable. It always holds a place
// at a few peers that it could dial, and announces those after its own addresses; whoever has to
// use one then tries to punch a hole.
type traversal struct {
	h       *Host
	carrier *relay.Relay // nil unless the host carries circuits for others
	puncher *holepunch.Service
	moved   event.Emitter // makes libp2p announce new addresses at once

	mu        sync.Mutex
	sightings map[network.Conn]sighting
	circuits  []ma.Multiaddr // at which the host can be reached through its carriers
}

// sighting is how the other end of a direct connection sees the host. It is only a claim.
type sighting struct {
	at         ma.Multiaddr
	translated bool // that is not the connection's own address, so a NAT is in between
	dialled    bool // the host reached the peer unaided
	listed     bool // the peer announces the IP address that it is connected from
}

func newTraversal(h *Host) *traversal {
	return &traversal{h: h, sightings: map[network.Conn]sighting{}}
}

// open needs the host to be listening.
func (t *traversal) open() (err error) {
	host := t.h.libp2p
	if t.h.cfg.Relay {
		if t.carrier, err = t.h.newCarrier(); err != nil {
			return err
		}
	}
	if t.moved, err = host.EventBus().Emitter(new(event.EvtAutoRelayAddrsUpdated)); err != nil {
		return err
	}
	ids := host.(interface{ IDService() identify.IDService }).IDService()
	if t.puncher, err = holepunch.NewService(host, ids, t.holes, holepunch.DirectDialTimeout(dialTimeout)); err != nil {
		return err
	}
	identified, err := host.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))
	if err != nil {
		return err
	}
	t.h.spawn(func() { t.listen(identified) })
	t.h.spawn(t.keepPlaces)
	t.h.spawn(t.straighten)
	return nil
}

func (t *traversal) close() (err error) {
	if t.carrier != nil {
		err = t.carrier.Close()
	}
	if t.puncher != nil {
		err = errors.Join(err, t.puncher.Close(), t.moved.Close())
	}
	return err
}

func (t *traversal) listen(identified event.Subscription) {
	defer func() { _ = identified.Close() }()
	for {
		select {
		case e := <-identified.Out():
			if e := e.(event.EvtPeerIdentificationCompleted); len(e.ObservedAddr) > 0 && !isCircuit(e.Conn) {
				t.note(e.Conn, e.ObservedAddr, e.ListenAddrs)
			}
		case <-t.h.ctx.Done():
			return
		}
	}
}

func (t *traversal) note(conn network.Conn, at ma.Multiaddr, announced []ma.Multiaddr) {
	own, _ := t.h.swarm.InterfaceListenAddresses()
	// Only QUIC goes through holes, as TCP dials from another port than it listens on.
	punched := isQUIC(conn.RemoteMultiaddr()) && slices.ContainsFunc(t.h.swarm.ConnsToPeer(conn.RemotePeer()), isCircuit)
	s := sighting{
		at:         at,
		translated: !hasIP(own, at),
		dialled:    conn.Stat().Direction == network.DirOutbound && !punched,
		listed:     hasIP(announced, conn.RemoteMultiaddr()),
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, again := t.sightings[conn]; !again {
		t.sightings[conn] = s
	}
}

// seen returns the sightings over open connections, and forgets the others.
func (t *traversal) seen() map[network.Conn]sighting {
	t.mu.Lock()
	defer t.mu.Unlock()
	open := make(map[network.Conn]sighting, len(t.sightings))
	for conn, s := range t.sightings {
		if conn.IsClosed() {
			delete(t.sightings, conn)
		} else {
			open[conn] = s
		}
	}
	return open
}

// announced adds to the addresses that libp2p has found.
func (t *traversal) announced(found []ma.Multiaddr) []ma.Multiaddr {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Concat(t.h.outside(), found, t.circuits)
}

// hasIP reports whether one of some direct addresses is on the same IP address as another.
func hasIP(addresses []ma.Multiaddr, other ma.Multiaddr) bool {
	return slices.ContainsFunc(addresses, func(at ma.Multiaddr) bool {
		return len(at) > 0 && at[0].Equal(&other[0]) && !has(at, ma.P_CIRCUIT)
	})
}

func isCircuit(conn network.Conn) bool { return has(conn.RemoteMultiaddr(), ma.P_CIRCUIT) }

func isQUIC(at ma.Multiaddr) bool { return len(at) == 3 && at[2].Code() == ma.P_QUIC_V1 }
