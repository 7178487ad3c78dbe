package p2p

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/dbscp/dbscp/internal/base/link"
)

func TestCircuitsDoNotUseUpTheirCarriersAddress(t *testing.T) {
	resources, err := newResourceManager() // it only counts
	must(t, err)
	defer func() { must(t, resources.Close()) }()
	carrier := ma.StringCast("/ip4/192.0.2.1/tcp/1")
	circuit := carrier.Encapsulate(ma.StringCast("/p2p/" + idOf(link.Peer{1}).String() + "/p2p-circuit"))
	for _, at := range append(slices.Repeat([]ma.Multiaddr{circuit}, maxPeerCircuits), slices.Repeat([]ma.Multiaddr{carrier}, maxAddressConnections)...) {
		_, err := resources.OpenConnection(network.DirOutbound, false, at)
		must(t, err)
	}
	if _, err := resources.OpenConnection(network.DirOutbound, false, carrier); err == nil {
		t.Error("direct connections to one address have no limit")
	}
}

func TestDeadAddressesDoNotKeepADialFromTheCarrier(t *testing.T) {
	t.Parallel()
	carrier, a := behindACarrier(t)
	addresses := []ma.Multiaddr{ma.StringCast(carrier.Addr() + "/p2p-circuit")}
	for range 32 {
		mute, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		t.Cleanup(func() { _ = mute.Close() })
		addresses = append(addresses, tcpMultiaddr(netip.MustParseAddrPort(mute.Addr().String())))
	}
	b := start(t, config(), hidden, libp2p.EnableRelay())
	must(t, b.dialOnce(peer.AddrInfo{ID: idOf(a.self), Addrs: addresses}))
}

func TestAHostOnAPublicAddressDialsPrivateOnesOnlyOfPeersThatAreKnownToBeThere(t *testing.T) {
	stranger, met, configured, seed := link.Peer{1}, link.Peer{2}, link.Peer{3}, link.Peer{4}
	for listen, careful := range map[string]bool{"192.0.2.1:1": true, "[2001:db8::1]:1": true, "10.0.0.1:1": false} {
		cfg := config()
		cfg.Listen = netip.MustParseAddrPort(listen)
		h := newHost(cfg) // it has no sockets, so nothing is dialled even if the gate is wrong
		must(t, h.Connect(Address(configured, netip.MustParseAddrPort("10.0.0.3:1")), Address(seed, netip.MustParseAddrPort("192.0.2.4:1"))))
		h.neighbours.get(met).found(true)
		h.neighbours.get(stranger).found(false)
		for text, private := range map[string]bool{
			"/ip4/10.0.0.3/tcp/1": true, "/ip4/172.17.0.1/udp/1/quic-v1": true, "/ip4/100.64.0.1/tcp/1": true, "/ip4/127.0.0.1/tcp/1": true,
			"/ip4/169.254.0.1/tcp/1": true, "/ip6/fd00::1/tcp/1": true, "/ip6/::ffff:192.168.0.1/tcp/1": true,
			"/ip4/192.0.2.2/tcp/1": false, Address(configured, netip.MustParseAddrPort("10.0.0.3:1")) + "/p2p-circuit": false,
		} {
			for who, known := range map[link.Peer]bool{stranger: false, seed: false, met: true, configured: true} {
				if got := (gate{h}).InterceptAddrDial(idOf(who), ma.StringCast(text)); got != (!careful || !private || known) {
					t.Errorf("from %s, dialling %v at %s: %t", listen, who, text, got)
				}
			}
		}
		must(t, h.Close())
	}
}

func TestAConfiguredPeerAtTheWrongPortIsExplainedOnce(t *testing.T) {
	t.Parallel()
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	for want, at := range map[string]netip.AddrPort{
		"may be the HTTP port": netip.MustParseAddrPort(web.Listener.Addr().String()),
		"with another ID":      start(t, config()).bound,
	} {
		n := start(t, config(Address(link.Peer{1}, at)))
		for range 3 {
			dialled, _ := n.reach(link.Peer{1})
			<-dialled
		}
		if n.timesLogged(want) != 1 || n.timesLogged(fmt.Sprint("/tcp/", at.Port())) != 1 || n.timesLogged("negotiate") != 0 {
			t.Errorf("want %q, got %q", want, &n.logged)
		}
	}
}

func TestAHostNameIsAnnouncedAsAName(t *testing.T) {
	for text, want := range map[string]string{
		"node.example.org:26600": "/dns/node.example.org/tcp/26600", "seed:1": "/dns/seed/tcp/1",
		"203.0.113.7:9": "/ip4/203.0.113.7/tcp/9", "[2001:db8::1]:9": "/ip6/2001:db8::1/tcp/9",
	} {
		h := newHost(config())
		var err error
		h.announce, err = parseAnnounce(text)
		must(t, err)
		announced := newTraversal(h).announced(nil)
		if key, err := ParseAddress(h.Addr()); err != nil || key != h.self || !strings.HasPrefix(h.Addr(), want+"/p2p/") ||
			len(announced) != 2 || announced[0].String() != want || !isQUIC(announced[1]) {
			t.Errorf("%s gives %s and %v", text, h.Addr(), announced)
		}
		must(t, h.Close())
	}
	for _, text := range []string{"node.example.org", ":9", "node:0", "node:65536", "0.0.0.0:9", "203.0.113:9", "300.0.113.7:9", "a/tcp/1:9", "http://node:9", "a b:9"} {
		if CheckAnnounce(text) == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
