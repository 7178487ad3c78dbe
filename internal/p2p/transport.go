package p2p

import (
	"errors"
	"fmt"
	"net/netip"
	"syscall"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	tls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	ma "github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
	manet "github.com/multiformats/go-multiaddr/net"
)

// ErrPortTaken is wrapped by the error for a port that something else is bound to.
var ErrPortTaken = errors.New("already in use")

func (h *Host) buildTransport(extra []libp2p.Option) error {
	key, err := crypto.UnmarshalEd25519PrivateKey(h.cfg.Key)
	if err != nil {
		return err
	}
	resolver, err := madns.NewResolver(madns.WithDefaultResolver(h.names))
	if err != nil {
		return err
	}
	resources, err := newResourceManager()
	if err != nil {
		return err
	}
	tags, err := connmgr.NewConnManager(0, 0) // it closes nothing, and only keeps the tags that trim reads
	if err != nil {
		return errors.Join(err, resources.Close())
	}
	muxer := *yamux.DefaultTransport
	muxer.MaxStreamWindowSize = maxStreamWindow
	muxer.ConnectionWriteTimeout = maxPatience // a full socket on a slow link takes long to make room
	muxer.EnableKeepAlive = false              // the keepalive does this, and for QUIC too

	options := []libp2p.Option{
		libp2p.Identity(key),
		libp2p.UserAgent("dbscp"),
		libp2p.NoListenAddrs,
		// With SO_REUSEPORT, a second node could bind the same port and take half its connections.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Transport(quic.NewTransport),
		libp2p.Security(noise.ID, noise.New),
		libp2p.Security(tls.ID, tls.New),
		libp2p.Muxer(yamux.ID, &muxer),
		libp2p.ResourceManager(resources),
		libp2p.ConnectionManager(tags),
		libp2p.ConnectionGater(gate{h}),
		libp2p.MultiaddrResolver(swarm.ResolverFromMaDNS{Resolver: resolver}),
		libp2p.SwarmOpts(
			swarm.WithDialRanker(h.rankAddresses),
			swarm.WithDialTimeout(dialTimeout),
			swarm.WithDialTimeoutLocal(dialTimeout),
		),
		// These would take a partition for a broken route, and go on refusing dials after it heals.
		libp2p.UDPBlackHoleSuccessCounter(nil),
		libp2p.IPv6BlackHoleSuccessCounter(nil),
		libp2p.Ping(false),
		libp2p.DisableMetrics(),
	}
	if h.onLoopback() {
		options = append(options, libp2p.AddrsFactory(h.dialable))
	} else {
		options = append(options, libp2p.AddrsFactory(h.nat.announced), libp2p.EnableRelay())
	}
	if h.libp2p, err = libp2p.New(append(options, extra...)...); err != nil {
		return errors.Join(err, tags.Close(), resources.Close())
	}
	h.swarm = h.libp2p.Network().(*swarm.Swarm)
	return nil
}

// listen binds TCP and then UDP. Given both at once, libp2p would be content with either.
func (h *Host) listen() (err error) {
	at := tcpMultiaddr(h.bound)
	if err := h.bind("TCP", at); err != nil {
		return err
	}
	for _, listener := range h.swarm.ListenAddresses() {
		if port, ok := tcpAddress(listener); ok {
			at, h.bound = listener, netip.AddrPortFrom(h.bound.Addr(), port.Port())
		}
	}
	h.overhearQUIC(func() { err = h.bind("UDP", quicTwin(at)) })
	return err
}

func (h *Host) bind(kind string, at ma.Multiaddr) error {
	err := h.swarm.AddListenAddr(at)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s port %d on %s is %w", kind, h.bound.Port(), h.bound.Addr(), ErrPortTaken)
	} else if err != nil {
		return fmt.Errorf("cannot listen on %s: %w", h.bound, err)
	}
	return nil
}

// Addr returns the multiaddr to give to other nodes. A host that listens on every interface
// and announces no address names a public one if it can, then a private one.
func (h *Host) Addr() string {
	if h.announce != nil {
		return fmt.Sprintf("%s/p2p/%s", h.announce, idOf(h.self))
	}
	if !h.bound.Addr().IsUnspecified() {
		return Address(h.self, h.bound)
	}
	best := netip.IPv6Loopback()
	if h.bound.Addr().Is4() {
		best = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	interfaces, _ := h.swarm.InterfaceListenAddresses()
	for _, at := range interfaces {
		bound, ok := tcpAddress(at)
		if ip := bound.Addr(); ok && ip.IsGlobalUnicast() && (best.IsLoopback() || best.IsPrivate() && !ip.IsPrivate()) {
			best = ip
		}
	}
	return Address(h.self, netip.AddrPortFrom(best, h.bound.Port()))
}

func tcpAddress(at ma.Multiaddr) (netip.AddrPort, bool) {
	kind, text, err := manet.DialArgs(at)
	if err != nil || kind != "tcp4" && kind != "tcp6" {
		return netip.AddrPort{}, false
	}
	address, err := netip.ParseAddrPort(text)
	return address, err == nil
}
