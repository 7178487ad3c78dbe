package p2p

import (
	"net/netip"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/x/rate"
)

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
	const ipv4Host, ipv6Site = 32, 56
	dials := rate.Limit{RPS: addressDialRate, Burst: maxAddressConnections}
	return rcmgr.NewResourceManager(
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ipv4Host, ConnCount: maxAddressConnections}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ipv6Site, ConnCount: maxAddressConnections}},
		),
		rcmgr.WithConnRateLimiters(&rate.Limiter{
			NetworkPrefixLimits: []rate.PrefixLimit{ // a devnet's nodes all dial from loopback: no limit
				{Prefix: netip.MustParsePrefix("127.0.0.0/8")},
				{Prefix: netip.MustParsePrefix("::1/128")},
			},
			SubnetRateLimiter: rate.SubnetLimiter{
				IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: ipv4Host, Limit: dials}},
				IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: ipv6Site, Limit: dials}},
				GracePeriod:      time.Minute,
			},
		}),
	)
}
