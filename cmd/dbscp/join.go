package main

import (
	"crypto/ed25519"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/p2p"
)

type joinFlags struct {
	genesis, checkpoint, listen string
	peers                       []string
	basePort                    int
	resume                      bool
}

func newJoinCommand() *cobra.Command {
	var f joinFlags
	c := &cobra.Command{
		Use:   "join --home HOME --genesis FILE --peer MULTIADDR",
		Short: "Write a home for an existing network",
		Long: "Writes a home with fresh keys. Its node is a full node until it is staked. dbscp status shows a node's multiaddr.\n" +
			"A home made by dbscp genesis describe keeps its keys, and listens where its descriptor says.",
		Example: "  dbscp join --home mynode --genesis genesis.json --peer /ip4/127.0.0.1/tcp/26600/p2p/12D3KooW... --base-port 26700",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	c.Flags().StringVar(&f.genesis, "genesis", "", "the network's genesis.json")
	c.Flags().StringSliceVar(&f.peers, "peer", nil, "multiaddr of one of its nodes; may be repeated")
	c.Flags().IntVar(&f.basePort, "base-port", home.DefaultBasePort, "port for peers; the next is for HTTP")
	c.Flags().StringVar(&f.listen, "listen", "127.0.0.1", "IP address to meet peers on; other machines need 0.0.0.0")
	c.Flags().StringVar(&f.checkpoint, "checkpoint", "", "HEIGHT:HASH of a recent block that you trust, to join from")
	c.Flags().BoolVar(&f.resume, "resume", false, "succeed, and change nothing, if the home already belongs to this genesis")
	require(c, "genesis", "peer")
	c.RunE = func(c *cobra.Command, _ []string) error {
		settings, err := f.settings()
		if err != nil {
			return usageError{err}
		}
		g, doubts, err := genesisfile.Inspect(f.genesis)
		if err != nil {
			return err
		}
		for _, doubt := range doubts {
			warn(c, "%s", doubt)
		}
		described, err := h.Described(g)
		if err != nil {
			return err
		}
		if described != nil {
			listenAsDescribed(c, &settings, described.Endpoint)
		}
		self, err := identify(*h)
		if err != nil {
			return err
		}
		settings.Peers = slices.DeleteFunc(settings.Peers, func(address string) bool {
			peer, _ := p2p.ParseAddress(address)
			return peer == self
		})
		verb := "Wrote"
		if f.resume && h.Exists() {
			verb = "Kept"
			settings, err = resumeJoined(*h, g)
		} else {
			err = h.Configure(g, settings)
		}
		if err != nil {
			return err
		}
		warnIfUnsafe(c, &g.Params)
		warnIfConfined(c, *h, &settings)
		addr, rpc := p2p.Address(self, settings.Listen), "http://"+settings.RPC.String()
		return result(c, map[string]any{"home": *h, "hash": g.Hash(), "multiaddr": addr, "rpc": rpc}, func(t table) {
			t.row(fmt.Sprintf("%s %s for chain id %d, genesis %v. Start it:", verb, *h, g.Params.ChainID, g.Hash()))
			t.row("  dbscp node --home "+string(*h), "# "+rpc, roleOf(g, self))
		})
	}
	return c
}

// resumeJoined returns the settings of a home that has joined before, if that was the same network.
func resumeJoined(h home.Home, g *hashchain.Genesis) (home.Settings, error) {
	own, err := h.Genesis()
	if err != nil {
		return home.Settings{}, err
	}
	if own.Hash() != g.Hash() {
		return home.Settings{}, fmt.Errorf("%s belongs to the network with genesis %v, and --genesis is %v: give that genesis, or another --home", h, own.Hash(), g.Hash())
	}
	return h.Settings(nil)
}

func warnIfConfined(c *cobra.Command, h home.Home, s *home.Settings) {
	if s.Listen.Addr().IsLoopback() && slices.ContainsFunc(s.Peers, func(address string) bool { return !p2p.OnLoopback(address) }) {
		warn(c, `the node listens on loopback, so it will not start with a peer elsewhere: set listen = "0.0.0.0:%d" in %s`,
			s.Listen.Port(), h.Path(home.ConfigFile))
	}
}

// roleOf says what a node is at genesis, so that an operator who names the wrong home can tell.
func roleOf(g *hashchain.Genesis, node link.Peer) string {
	for _, v := range g.Validators {
		if v.Peer == node {
			return fmt.Sprint("validator ", v.Address)
		}
	}
	return "full node, unless it is staked"
}

// identify returns a home's network identity, and makes one if the home is new.
func identify(h home.Home) (link.Peer, error) {
	if !h.HasKeys() && !h.Exists() {
		return h.MakeKeys()
	}
	key, err := h.NodeKey()
	if err != nil {
		return link.Peer{}, err
	}
	return link.Peer(key.Public().(ed25519.PublicKey)), nil
}

// listenAsDescribed fills in the flags that were left out. A public address may be a router's,
// so the node listens on every interface.
func listenAsDescribed(c *cobra.Command, s *home.Settings, endpoint netip.AddrPort) {
	ip, port := s.Listen.Addr(), s.Listen.Port()
	switch {
	case c.Flag("listen").Changed:
	case endpoint.Addr().IsLoopback():
		ip = endpoint.Addr()
	case endpoint.Addr().Is4():
		ip = netip.IPv4Unspecified()
	default:
		ip = netip.IPv6Unspecified()
	}
	if !c.Flag("base-port").Changed {
		port = endpoint.Port()
	}
	if !ip.IsLoopback() {
		s.Announce = endpoint
	}
	s.Listen, s.RPC = netip.AddrPortFrom(ip, port), home.Defaults(port).RPC
}

func (f *joinFlags) settings() (home.Settings, error) {
	s := home.Defaults(uint16(f.basePort))
	if f.basePort < 1 || f.basePort >= math.MaxUint16 {
		return s, fmt.Errorf("--base-port is %d: it must be from 1 to %d", f.basePort, math.MaxUint16-1)
	}
	ip, err := netip.ParseAddr(f.listen)
	if err != nil {
		return s, fmt.Errorf("--listen is %.80q: it must be an IP address, such as 0.0.0.0", f.listen)
	}
	s.Listen, s.Peers, s.History = netip.AddrPortFrom(ip, s.Listen.Port()), f.peers, home.RecentHistory
	for _, peer := range f.peers {
		if _, err := p2p.ParseAddress(peer); err != nil {
			return s, fmt.Errorf("--peer: %w", err)
		}
	}
	return s, s.Set("checkpoint", f.checkpoint)
}
