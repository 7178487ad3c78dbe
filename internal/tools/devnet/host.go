package devnet

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/p2p"
)

// host is where a node of a network on many machines is reached.
type host struct {
	name string // or an IP address
	port uint16 // for peers; the next is for HTTP
}

// parseHost reads HOST or HOST:PORT.
func parseHost(text string) (host, error) {
	name, digits, err := net.SplitHostPort(strings.TrimSpace(text))
	if err != nil {
		name, digits = strings.Trim(text, " []"), strconv.Itoa(home.DefaultBasePort)
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	h := host{strings.ToLower(name), uint16(port)}
	if h.name == "localhost" { // a node on loopback resolves no names
		h.name = "127.0.0.1"
	}
	if err != nil || port == math.MaxUint16 || p2p.CheckAnnounce(h.String()) != nil {
		return h, fmt.Errorf("%.80q is not a host name or an IP address, with or without a port from 1 to %d", text, math.MaxUint16-1)
	}
	return h, nil
}

func (h host) String() string { return net.JoinHostPort(h.name, fmt.Sprint(h.port)) }

func (h host) url(file string) string {
	return fmt.Sprintf("http://%v/%s", host{h.name, h.port + 1}, file)
}

// multiaddr keeps a name a name, so that peers follow a node that moves.
func (h host) multiaddr(key link.Peer) string {
	if ip, err := netip.ParseAddr(h.name); err == nil {
		return p2p.Address(key, netip.AddrPortFrom(ip, h.port))
	}
	return p2p.NamedAddress(key, h.name, h.port)
}

// settings returns those of the node at this host, but for its peers.
func (h host) settings() (home.Settings, error) {
	s := home.Defaults(h.port)
	s.History = home.RecentHistory
	ip, _ := netip.ParseAddr(h.name)
	listen := netip.IPv4Unspecified()
	switch {
	case ip.IsLoopback():
		listen = ip
	case ip.Is6():
		listen = netip.IPv6Unspecified()
	case !ip.IsValid():
		s.RPCHosts = []string{h.name}
	}
	s.Listen, s.RPC = netip.AddrPortFrom(listen, h.port), netip.AddrPortFrom(listen, h.port+1)
	if ip.IsLoopback() {
		return s, nil
	}
	err := s.Set("announce", h.String())
	return s, err
}
