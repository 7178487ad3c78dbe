package p2p

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net"
	"net/netip"
	"runtime/pprof"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

func TestOneAddressIsEnoughToReachEveryValidator(t *testing.T) {
	t.Parallel()
	nodes := []*node{start(t, config())}
	keys := []link.Peer{nodes[0].self}
	for i := range 5 {
		nodes = append(nodes, start(t, config(nodes[i].Addr())))
		keys = append(keys, nodes[i+1].self)
	}
	for _, n := range nodes {
		n.Prefer(keys)
	}
	for _, n := range nodes {
		want := slices.DeleteFunc(slices.SortedFunc(slices.Values(keys), comparePeers), func(p link.Peer) bool { return p == n.self })
		eventually(t, "it has every other validator", func() bool { return slices.Equal(n.Peers(), want) })
	}
}

func TestSendFindsAPeerWhoseAddressIsUnknown(t *testing.T) {
	t.Parallel()
	seed, to := pair(t, "tcp")
	from := start(t, config(seed.Addr()))
	eventually(t, "the message arrives", func() bool {
		from.Send(to.self, link.Data, []byte("found"))
		return len(to.packets) > 0
	})
}

func TestEverythingResumesAfterEachRestartOfAPeer(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	for range 6 { // more often than gossipsub's own retries allow
		must(t, a.Close())
		eventually(t, "the peer is gone", func() bool { return len(b.Peers()) == 0 })
		cfg := a.cfg
		cfg.Listen = a.bound
		a = start(t, cfg)
		linked(t, a, b)
		b.Send(a.self, link.Consensus, []byte("direct"))
		a.Gossip(0, []byte("gossip"))
		if direct, gossip := a.next(t), b.next(t); string(direct.Data) != "direct" || string(gossip.Data) != "gossip" {
			t.Fatalf("got %q and %q", direct.Data, gossip.Data)
		}
	}
}

// cable forwards TCP to a node. While cut, it takes no new connection and swallows all bytes.
type cable struct {
	ip  string // of its near end, if not the usual one
	cut atomic.Bool
}

func (c *cable) lay(t *testing.T, to netip.AddrPort) netip.AddrPort {
	listener, err := net.Listen("tcp", cmp.Or(c.ip, "127.0.0.1")+":0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if c.cut.Load() {
				_ = near.Close()
			} else if far, err := net.Dial("tcp", to.String()); err == nil {
				go c.carry(near, far)
				go c.carry(far, near)
			}
		}
	}()
	return netip.MustParseAddrPort(listener.Addr().String())
}

func (c *cable) carry(to io.Writer, from io.ReadCloser) {
	defer func() { _ = from.Close() }()
	for buffer := make([]byte, 4096); ; {
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		if !c.cut.Load() {
			_, _ = to.Write(buffer[:size])
		}
	}
}

func TestASilentPeerIsDroppedAndComesBackWhenThePathHeals(t *testing.T) {
	t.Parallel()
	var path cable
	a := start(t, config(), hidden)
	b := start(t, config(Address(a.self, path.lay(t, a.bound))), hidden)
	linked(t, a, b)
	path.cut.Store(true)
	eventually(t, "both notice", func() bool { return len(a.Peers())+len(b.Peers()) == 0 })
	path.cut.Store(false)
	linked(t, a, b)
}

// hidden is an option under which a host announces no address.
func hidden(cfg *libp2p.Config) error {
	cfg.AddrsFactory = func([]ma.Multiaddr) []ma.Multiaddr { return nil }
	return nil
}

// behindACarrier returns a carrier, and a node that has a place there and announces no address.
func behindACarrier(t *testing.T) (carrier *Host, a *node) {
	cfg := config()
	cfg.Relay = true
	carrier = newHost(cfg)
	carrier.nat = newTraversal(carrier) // which a host on loopback otherwise has no use for
	must(t, carrier.assemble(nil))
	t.Cleanup(func() { must(t, carrier.Close()) })
	must(t, carrier.Start(&node{packets: make(chan link.Packet, 16)}))

	a = start(t, config(carrier.Addr()), hidden, libp2p.EnableRelay())
	eventually(t, "the carrier gives it a place", func() bool {
		_, err := client.Reserve(t.Context(), a.libp2p, peer.AddrInfo{ID: idOf(carrier.self)})
		return err == nil
	})
	return carrier, a
}

func TestEverythingWorksThroughACircuit(t *testing.T) {
	t.Parallel()
	carrier, a := behindACarrier(t)
	b := start(t, config(fmt.Sprintf("%s/p2p-circuit/p2p/%s", carrier.Addr(), idOf(a.self))), hidden, libp2p.EnableRelay())
	linked(t, a, b)
	if at := b.swarm.ConnsToPeer(idOf(a.self))[0].RemoteMultiaddr(); !has(at, ma.P_CIRCUIT) {
		t.Fatalf("connected directly, at %v", at)
	}
	b.Send(a.self, link.Data, make([]byte, 1<<20))
	if p := a.next(t); len(p.Data) != 1<<20 {
		t.Errorf("got %d bytes", len(p.Data))
	}
	a.Gossip(0, []byte("keep")) // which the carrier does not pass on
	if p := b.next(t); p.From != a.self {
		t.Errorf("gossip came from %v", p.From)
	}
	_, err := b.Ask(t.Context(), a.self, nil)
	must(t, err)
}

func TestRememberedPeersAreDialledAtTheNextStart(t *testing.T) {
	t.Parallel()
	a := start(t, config())
	cfg := config(a.Addr())
	cfg.Remember = memory.New().Disk().Held
	b := start(t, cfg)
	eventually(t, "the peer is saved", func() bool {
		names, _ := cfg.Remember.List()
		return len(names) == 1
	})
	must(t, b.Close())
	cfg.Peers = nil
	linked(t, a, start(t, cfg))
}

func TestAPeerOfAnotherGenesisIsDisconnectedAndLoggedOnce(t *testing.T) {
	t.Parallel()
	a := start(t, config())
	cfg := config(a.Addr())
	cfg.Genesis[0] = 1
	b := start(t, cfg)
	eventually(t, "both have hung up", func() bool {
		return a.timesLogged("another network") > 0 && b.timesLogged("another network") > 0 && !a.connected(b.self)
	})
	lines := func(n *node) int { return n.timesLogged("\n") - n.timesLogged(libraryKey+"=") }
	if lines(a) != 1 || lines(b) != 1 || len(a.Peers())+len(b.Peers()) != 0 {
		t.Errorf("logged %d and %d lines; peers %v and %v", lines(a), lines(b), a.Peers(), b.Peers())
	}
}

func TestATakenPortIsNamedInOneLine(t *testing.T) {
	udp, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	defer func() { must(t, udp.Close()) }()
	for _, at := range []netip.AddrPort{start(t, config()).bound, netip.MustParseAddrPort(udp.LocalAddr().String())} {
		cfg := config()
		cfg.Listen = at
		if _, err := Open(cfg); err == nil || err.Error()[3:] != fmt.Sprintf(" port %d on 127.0.0.1 is already in use", at.Port()) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAHostOnLoopbackRefusesOtherAddresses(t *testing.T) {
	h := newHost(config()) // it has no sockets, so nothing is dialled even if the gate is wrong
	defer func() { must(t, h.Close()) }()
	for text, want := range map[string]bool{
		"/ip4/127.0.0.1/tcp/1": true, "/ip6/::1/udp/1/quic-v1": true,
		"/ip4/192.0.2.1/tcp/1": false, "/dns4/node.invalid/tcp/1": false,
	} {
		err := h.Connect(text + "/p2p/" + idOf(link.Peer{1}).String())
		if (gate{h}).InterceptAddrDial("", ma.StringCast(text)) != want || (err == nil) != want {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestAHostOnLoopbackRefusesToAnnounceAnotherAddress(t *testing.T) {
	cfg := config()
	cfg.Announce = netip.MustParseAddrPort("127.0.0.2:9")
	if _, err := Open(cfg); err == nil || !strings.Contains(err.Error(), "listen on 0.0.0.0") {
		t.Errorf("got %v", err)
	}
}

func FuzzAnAddressNamesTheKeyThatLibp2pFindsInIt(f *testing.F) {
	f.Add(Address(link.Peer{1}, netip.MustParseAddrPort("[::1]:9")))
	f.Add("/ip4/127.0.0.1/tcp/9")
	f.Add("/p2p/" + idOf(link.Peer{}).String())
	f.Add("127.0.0.1:9")
	f.Fuzz(func(t *testing.T, address string) {
		key, err := ParseAddress(address)
		if err != nil {
			return
		}
		info, err := peer.AddrInfoFromString(address)
		must(t, err)
		public, err := info.ID.ExtractPublicKey()
		must(t, err)
		if raw, _ := public.Raw(); !bytes.Equal(raw, key[:]) {
			t.Errorf("got %x, want %x", key, raw)
		}
	})
}

func TestCloseLeavesNoGoroutine(t *testing.T) {
	for _, transport := range []string{"tcp", "quic"} {
		a, b := pair(t, transport)
		a.Send(b.self, link.Data, []byte("block"))
		a.Send(link.Peer{1}, link.Data, nil)
		a.Gossip(0, []byte("block"))
		b.next(t)
		b.next(t)
		must(t, b.Close())
		must(t, a.Close())
	}
	var left []string
	defer func() {
		for _, stack := range left {
			t.Log(stack)
		}
	}()
	eventually(t, "all have ended", func() bool {
		var dump strings.Builder
		must(t, pprof.Lookup("goroutine").WriteTo(&dump, 2))
		left = slices.DeleteFunc(strings.Split(dump.String(), "\n\n"), func(stack string) bool {
			return !strings.Contains(stack, "github.com/") || strings.Contains(stack, "testing.tRunner")
		})
		return len(left) == 0
	})
}
