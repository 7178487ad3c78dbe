//go:build linux

package e2e

import (
	"context"
	"crypto/ed25519"
	"net/netip"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/p2p"
)

// deaf is a peer that ignores all that it is sent.
type deaf struct{}

func (deaf) Receive(context.Context, link.Packet) link.Verdict { return link.Keep }
func (deaf) Answer(context.Context, link.Peer, []byte) []byte  { return nil }

// connect returns a peer of the test's own, with any key, that is connected to some of the nodes.
func (n *network) connect(key ed25519.PrivateKey, to ...*process) *p2p.Host {
	config := p2p.Config{Key: key, Genesis: n.genesis.Hash(), Shards: int(n.genesis.Params.Shards), Listen: netip.MustParseAddrPort("127.0.0.1:0")}
	for _, p := range to {
		config.Peers = append(config.Peers, p.now().Multiaddr)
	}
	host, err := p2p.Open(config)
	must(n.t, err)
	n.t.Cleanup(func() { must(n.t, host.Close()) })
	must(n.t, host.Start(deaf{}))
	await(n.t, "the test's peer to connect", func() bool { return len(host.Peers()) >= len(to) })
	return host
}
