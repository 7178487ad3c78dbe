package p2p

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common/lru"
	ma "github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
)

var (
	errNoDNS        = errors.New("a host on loopback resolves no names")
	errSlowDNS      = errors.New("the name server has not answered yet")
	errTooManyNames = errors.New("too many names are being looked up")
)

// names resolves host names for the swarm, anew for each dial.
//
// The swarm resolves all of a peer's names before it dials any address, and within the dial's time. So
// a query is waited for only briefly, and then goes on by itself: a slow name server neither holds up
// the peer's other addresses, nor is always cut short.
type names struct {
	h   *Host
	dns madns.BasicResolver

	mu      sync.Mutex
	running int
	table   lru.BasicLRU[string, *name]
}

type name struct {
	asked    time.Time
	answered chan struct{} // of the latest query
	running  bool
	ips      []net.IPAddr // from the latest query that ended
	err      error
}

func newNames(h *Host) *names {
	ns := &names{h: h, dns: net.DefaultResolver, table: lru.NewBasicLRU[string, *name](maxNames)}
	if h.onLoopback() {
		ns.dns = noDNS{}
	}
	return ns
}

// LookupIPAddr falls back on the previous answer while a query takes long.
func (ns *names) LookupIPAddr(ctx context.Context, host string) ([]net.IPAddr, error) {
	ns.mu.Lock()
	n, ok := ns.table.Get(host)
	if !ok {
		n = &name{err: errSlowDNS}
		ns.table.Add(host, n)
	}
	// A name's TCP and QUIC addresses share a query.
	if !n.running && time.Since(n.asked) >= nameSharing {
		if ns.running == maxNameQueries {
			ns.mu.Unlock()
			return nil, errTooManyNames
		}
		n.asked, n.answered, n.running = time.Now(), make(chan struct{}), true
		ns.running++
		ns.h.spawn(func() { ns.query(host, n) })
	}
	answered, wait := n.answered, nameWait-time.Since(n.asked)
	ns.mu.Unlock()

	select {
	case <-answered:
	case <-time.After(wait):
	case <-ctx.Done():
	}
	ns.mu.Lock()
	defer ns.mu.Unlock()
	return n.ips, n.err
}

func (ns *names) query(host string, n *name) {
	ctx, cancel := context.WithTimeout(ns.h.ctx, nameTimeout)
	defer cancel()
	ips, err := ns.dns.LookupIPAddr(ctx, host)
	ns.mu.Lock()
	defer ns.mu.Unlock()
	n.ips, n.err, n.running = ips, err, false
	ns.running--
	close(n.answered)
}

// LookupTXT is for /dnsaddr/.
func (ns *names) LookupTXT(ctx context.Context, host string) ([]string, error) {
	return ns.dns.LookupTXT(ctx, host)
}

// standsFor returns the IP addresses of a multiaddr's host: its own, or those that its name last had.
func (ns *names) standsFor(at ma.Multiaddr) (ips []netip.Addr, err error) {
	if ip := ipOf(at); ip.IsValid() {
		return []netip.Addr{ip}, nil
	}
	ns.mu.Lock()
	defer ns.mu.Unlock()
	n, ok := ns.table.Peek(at[0].Value())
	if !ok {
		return nil, nil
	}
	for _, found := range n.ips {
		ip, _ := netip.AddrFromSlice(found.IP)
		ips = append(ips, ip.Unmap())
	}
	return ips, n.err
}

// current reports whether some name has lately stood for a multiaddr's IP address.
func (ns *names) current(at ma.Multiaddr) bool {
	ip := net.IP(ipOf(at).AsSlice())
	ns.mu.Lock()
	defer ns.mu.Unlock()
	for _, host := range ns.table.Keys() {
		n, _ := ns.table.Peek(host)
		if time.Since(n.asked) < nameTimeout && slices.ContainsFunc(n.ips, func(found net.IPAddr) bool { return found.IP.Equal(ip) }) {
			return true
		}
	}
	return false
}

// noDNS stops a loopback host from looking up names, which libp2p does before it asks the gate.
type noDNS struct{}

func (noDNS) LookupIPAddr(context.Context, string) ([]net.IPAddr, error) { return nil, errNoDNS }

func (noDNS) LookupTXT(context.Context, string) ([]string, error) { return nil, errNoDNS }
