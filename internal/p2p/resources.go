package p2p

import (
	"errors"
	"net/netip"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/x/rate"
	ma "github.com/multiformats/go-multiaddr"
)

// The prefixes that count as one address.
const ipv4Host, ipv6Site = 32, 56

// newResourceManager bounds the whole host and each peer, whatever the machine's size.
// Services and protocols have no tighter limits of their own.
func newResourceManager() (network.ResourceManager, error) {
	limits := rcmgr.PartialLimitConfig{
		System: rcmgr.ResourceLimits{
			Conns: maxConnections, ConnsInbound: maxInboundConnections, FD: maxConnections,
			Streams: maxStreams, Memory: maxLibp2pMemory,
		},
		Transient:   rcmgr.ResourceLimits{ConnsInbound: maxHandshakes, StreamsInbound: maxStreams / 4},
		PeerDefault: rcmgr.ResourceLimits{Conns: maxPeerConnections, Streams: maxPeerStreams, Memory: maxPeerMemory},
	}
	resources, err := rcmgr.NewResourceManager(
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ipv4Host, ConnCount: maxAddressConnections}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ipv6Site, ConnCount: maxAddressConnections}},
		),
		rcmgr.WithConnRateLimiters(newDialLimiter(maxAddressConnections)),
	)
	return circuitsApart{resources, newDialLimiter(maxPeerCircuits)}, err
}

// newDialLimiter bounds the new connections of each address.
func newDialLimiter(burst int) *rate.Limiter {
	dials := rate.Limit{RPS: addressDialRate, Burst: burst}
	return &rate.Limiter{
		NetworkPrefixLimits: []rate.PrefixLimit{ // a devnet's nodes all dial from loopback: no limit
			{Prefix: netip.MustParsePrefix("127.0.0.0/8")},
			{Prefix: netip.MustParsePrefix("::1/128")},
		},
		SubnetRateLimiter: rate.SubnetLimiter{
			IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: ipv4Host, Limit: dials}},
			IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: ipv6Site, Limit: dials}},
			GracePeriod:      time.Minute,
		},
	}
}

// circuitsApart keeps circuits out of the count for the IP address in their multiaddr.
// That is the carrier's, and if the circuits used it up, the host could not reach the carrier itself.
type circuitsApart struct {
	network.ResourceManager
	circuits *rate.Limiter
}

// uncounted stands in for a circuit's address, as the resource manager sets no limit on loopback.
var uncounted = ma.StringCast("/ip4/127.0.0.1/p2p-circuit")

func (c circuitsApart) OpenConnection(dir network.Direction, usesFD bool, at ma.Multiaddr) (network.ConnManagementScope, error) {
	if has(at, ma.P_CIRCUIT) {
		if !c.circuits.Allow(ipOf(at)) {
			return nil, errors.New("too many new circuits through one carrier")
		}
		at = uncounted
	}
	return c.ResourceManager.OpenConnection(dir, usesFD, at)
}
