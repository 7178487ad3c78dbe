package p2p

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/dbscp/dbscp/internal/base/link"
)

// zone is a name server with one name.
type zone struct {
	noDNS
	mu      sync.Mutex
	ip      netip.Addr
	held    chan struct{} // if set, answers wait for it to close
	queries atomic.Int64
}

func (z *zone) LookupIPAddr(ctx context.Context, host string) ([]net.IPAddr, error) {
	z.queries.Add(1)
	if z.held != nil {
		select {
		case <-z.held:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	z.mu.Lock()
	defer z.mu.Unlock()
	if !z.ip.IsValid() {
		return nil, &net.DNSError{Err: "no such host", Name: host, IsNotFound: true}
	}
	return []net.IPAddr{{IP: z.ip.AsSlice()}}, nil
}

func (z *zone) point(at netip.Addr) {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.ip = at
}

// byName starts a node that knows another only by a name in a zone.
func byName(t *testing.T, z *zone, kind string, to link.Peer, port uint16) *node {
	n := start(t, config())
	n.names.dns = z
	n.roster.configure(to, ma.StringCast(fmt.Sprintf("/%s/validator.test/tcp/%d", kind, port)))
	return n
}

func loopback(t *testing.T, last byte) netip.Addr {
	ip := netip.AddrFrom4([4]byte{127, 0, 0, last})
	probe, err := net.Listen("tcp", netip.AddrPortFrom(ip, 0).String())
	if err != nil {
		t.Skip("this system has only one loopback address")
	}
	must(t, probe.Close())
	return ip
}

func (n *node) dialAndWait(to link.Peer) {
	dialled, _ := n.reach(to)
	<-dialled
}

func TestANameIsFollowedFromBeforeItExistsToEachNewAddress(t *testing.T) {
	t.Parallel()
	for i, kind := range []string{"dns4", "dns"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			first, second := loopback(t, byte(10+2*i)), loopback(t, byte(11+2*i))
			cfg, z := config(), new(zone)
			cfg.Listen = netip.AddrPortFrom(first, 0)
			a := start(t, cfg)
			b := byName(t, z, kind, a.self, a.Port())
			b.dialAndWait(a.self)
			b.dialAndWait(a.self)
			if b.timesLogged("\n") != 1 || b.timesLogged("validator.test: no such host") != 1 {
				t.Errorf("a name that does not resolve is logged as %q", &b.logged)
			}
			z.point(first)
			linked(t, a, b)

			// Another node takes its address, and its name is gone for a while.
			z.point(netip.Addr{})
			must(t, a.Close())
			heir := config()
			heir.Listen = a.bound
			start(t, heir)
			eventually(t, "it has left", func() bool { return !b.roster.isLive(a.self) })
			b.dialAndWait(a.self)
			cfg.Listen = netip.AddrPortFrom(second, a.Port())
			a = start(t, cfg)
			z.point(second)
			linked(t, a, b)
			if b.timesLogged("WARN") != 0 {
				t.Errorf("a peer that moved is logged as %q", &b.logged)
			}
		})
	}
}

func TestASlowNameServerIsWaitedForAndHoldsUpNoOtherAddress(t *testing.T) {
	t.Parallel()
	a, z := start(t, config()), &zone{held: make(chan struct{})}
	z.point(a.bound.Addr())
	named, both := byName(t, z, "dns4", a.self, a.Port()), byName(t, z, "dns4", a.self, a.Port())
	both.roster.learn(a.self, []ma.Multiaddr{tcpMultiaddr(a.bound)})
	linked(t, a, both)
	named.dialAndWait(a.self)
	named.dialAndWait(a.self)
	if queries := z.queries.Load(); queries != 2 {
		t.Errorf("two hosts have made %d queries, and none has been answered", queries)
	}
	close(z.held)
	linked(t, a, named)
}

func TestWhatANameStandsForIsDialledBeforeAnyOldAddress(t *testing.T) {
	h, z, now := newHost(config()), new(zone), netip.MustParseAddrPort("127.0.0.1:1")
	defer func() { must(t, h.Close()) }()
	h.names.dns = z
	z.point(now.Addr())
	_, err := h.names.LookupIPAddr(t.Context(), "validator.test")
	must(t, err)
	addresses := []ma.Multiaddr{tcpMultiaddr(now)}
	for i := range byte(100) {
		addresses = append(addresses, tcpMultiaddr(netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 1, i}), 1)))
	}
	if first := h.rankAddresses(addresses)[0]; !first.Addr.Equal(addresses[0]) || first.Delay != 0 {
		t.Errorf("the first to be dialled is %v", first)
	}
}

func TestAPeerThatComesBackElsewhereIsNotWrittenToAtItsOldAddress(t *testing.T) {
	t.Parallel()
	a, cfg := start(t, config()), config()
	b := start(t, cfg)
	for range maxDoublings { // so that a silence alone closes nothing within the test's patience
		a.neighbours.get(b.self).lapse(time.Now())
	}
	path := cable{ip: loopback(t, 20).String()}
	must(t, a.dialOnce(peer.AddrInfo{ID: idOf(b.self), Addrs: []ma.Multiaddr{tcpMultiaddr(path.lay(t, b.bound))}}))
	linked(t, a, b)
	a.Send(b.self, link.Consensus, []byte("before"))
	b.next(t)
	old := a.swarm.ConnsToPeer(idOf(b.self))[0]
	path.cut.Store(true)
	must(t, b.Close())

	cfg.Peers = []string{a.Addr()}
	b = start(t, cfg)
	eventually(t, "the old connection is closed", old.IsClosed)
	linked(t, a, b)
	a.Send(b.self, link.Consensus, []byte("after"))
	if got := string(b.next(t).Data); got != "after" {
		t.Errorf("got %q", got)
	}
}
