package p2p

import (
	"fmt"
	"net/netip"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/dbscp/dbscp/internal/base/link"
)

// Address returns the multiaddr of the node with this key that listens at this address.
func Address(key link.Peer, at netip.AddrPort) string {
	return fmt.Sprintf("%s/tcp/%d/p2p/%s", ipPrefix(at.Addr()), at.Port(), idOf(key))
}

// ParseAddress checks a node's multiaddr and returns the key in it.
func ParseAddress(address string) (link.Peer, error) {
	key, _, err := parseAddress(address)
	return key, err
}

// OnLoopback reports whether a multiaddr is one that a host which listens on loopback may dial.
func OnLoopback(address string) bool {
	_, at, err := parseAddress(address)
	return err == nil && manet.IsIPLoopback(at)
}

func parseAddress(address string) (link.Peer, ma.Multiaddr, error) {
	full, _ := ma.NewMultiaddr(address)
	at, id := peer.SplitAddr(full)
	if id == "" || !has(at, ma.P_TCP) && !has(at, ma.P_QUIC_V1) {
		return link.Peer{}, nil, fmt.Errorf("peer address %.200q is not of the form /ip4/HOST/tcp/PORT/p2p/ID", address)
	}
	key, ok := keyOf(id)
	if !ok {
		return link.Peer{}, nil, fmt.Errorf("peer address %.200q does not name an Ed25519 key", address)
	}
	return key, at, nil
}

// ed25519ID starts the libp2p id of every Ed25519 key: the header of an identity multihash,
// then that of the key's protobuf. The key follows.
const ed25519ID = "\x00\x24\x08\x01\x12\x20"

func idOf(key link.Peer) peer.ID { return peer.ID(ed25519ID + string(key[:])) }

func keyOf(id peer.ID) (key link.Peer, ok bool) {
	if len(id) != len(ed25519ID)+len(key) || id[:len(ed25519ID)] != ed25519ID {
		return key, false
	}
	copy(key[:], id[len(ed25519ID):])
	return key, true
}

// remote returns the key at the other end of a connection. The gate admits no other kind of id.
func remote(conn interface{ RemotePeer() peer.ID }) link.Peer {
	key, _ := keyOf(conn.RemotePeer())
	return key
}

func ipPrefix(ip netip.Addr) string {
	if ip = ip.Unmap(); ip.Is4() {
		return "/ip4/" + ip.String()
	}
	return "/ip6/" + ip.WithZone("").String()
}

func tcpMultiaddr(at netip.AddrPort) ma.Multiaddr {
	return ma.StringCast(fmt.Sprintf("%s/tcp/%d", ipPrefix(at.Addr()), at.Port()))
}

// quicTwin returns the QUIC address that a node has beside a plain TCP one, or nil.
func quicTwin(at ma.Multiaddr) ma.Multiaddr {
	if len(at) != 2 || at[1].Code() != ma.P_TCP {
		return nil
	}
	twin, _ := ma.NewMultiaddr(at[0].String() + "/udp/" + at[1].Value() + "/quic-v1")
	return twin
}

func has(at ma.Multiaddr, code int) bool {
	_, err := at.ValueForProtocol(code)
	return err == nil
}

// ipOf returns the IP address that a multiaddr starts with, which is not valid if it starts with a name.
func ipOf(at ma.Multiaddr) netip.Addr {
	raw, _ := manet.ToIP(at)
	ip, _ := netip.AddrFromSlice(raw)
	return ip.Unmap()
}

// private includes loopback, link-local and carrier-grade NAT addresses.
func private(at ma.Multiaddr) bool {
	ip := ipOf(at)
	return ip.IsValid() && manet.IsPrivateAddr(ma.StringCast(ipPrefix(ip)))
}

func public(at ma.Multiaddr) bool { return ipOf(at).IsValid() && !private(at) }
