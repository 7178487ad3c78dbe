package p2p

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"

	"github.com/dbscp/dbscp/internal/base/link"
)

// patience bounds a wait that would otherwise hang. It is not a goal for speed.
const patience = 30 * time.Second

// node is a host with a handler that records. Gossip that starts with "keep" or "reject" gets that
// verdict; a message or query that reads "block" is held until its context ends.
type node struct {
	*Host
	packets chan link.Packet

	mu     sync.Mutex
	logged bytes.Buffer
}

func (n *node) Receive(ctx context.Context, p link.Packet) link.Verdict {
	select {
	case n.packets <- p:
	case <-ctx.Done():
	}
	switch {
	case string(p.Data) == "block":
		<-ctx.Done()
	case bytes.HasPrefix(p.Data, []byte("keep")):
		return link.Keep
	case bytes.HasPrefix(p.Data, []byte("reject")):
		return link.Reject
	}
	return link.PassOn
}

func (n *node) Answer(ctx context.Context, from link.Peer, query []byte) []byte {
	switch string(query) {
	case "block":
		n.Receive(ctx, link.Packet{Data: query})
		n.packets <- link.Packet{Data: []byte("given up")}
	case "largest":
		return make([]byte, maxAnswerBytes)
	}
	return append(from[:], query...)
}

func (n *node) Write(line []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.logged.Write(line)
}

func (n *node) timesLogged(text string) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return strings.Count(n.logged.String(), text)
}

func (n *node) next(t testing.TB) link.Packet {
	t.Helper()
	select {
	case p := <-n.packets:
		return p
	case <-time.After(patience):
		t.Fatal("no packet came")
		panic("unreachable")
	}
}

func config(peers ...string) Config {
	_, key, _ := ed25519.GenerateKey(nil)
	return Config{Key: key, Shards: 2, Listen: netip.MustParseAddrPort("127.0.0.1:0"), Peers: peers}
}

func start(t testing.TB, cfg Config, extra ...libp2p.Option) *node {
	t.Helper()
	n := &node{packets: make(chan link.Packet, 1024)}
	cfg.Log = slog.New(slog.NewTextHandler(n, nil))
	var err error
	n.Host, err = open(cfg, extra...)
	must(t, err)
	t.Cleanup(func() { must(t, n.Close()) })
	must(t, n.Start(n))
	return n
}

// pair returns two nodes that are ready to gossip over one transport. The second dials.
func pair(t testing.TB, transport string) (a, b *node) {
	a = start(t, config())
	address := a.Addr()
	if transport == "quic" {
		_, at, _ := parseAddress(address)
		a.swarm.ListenClose(at)
		address = quicTwin(at).String() + "/p2p/" + idOf(a.self).String()
	}
	b = start(t, config(address))
	linked(t, a, b)
	if got := b.swarm.ConnsToPeer(idOf(a.self))[0].ConnState().Transport; !strings.HasPrefix(got, transport) {
		t.Fatalf("connected over %s", got)
	}
	return a, b
}

func linked(t testing.TB, a, b *node) {
	t.Helper()
	eventually(t, "both ends are connected", func() bool {
		return a.roster.isLive(b.self) && b.roster.isLive(a.self) && a.gossip.audience()[b.self] && b.gossip.audience()[a.self]
	})
}

func onEachTransport(t *testing.T, test func(t *testing.T, a, b *node)) {
	t.Parallel()
	for _, transport := range []string{"tcp", "quic"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			a, b := pair(t, transport)
			test(t, a, b)
		})
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
