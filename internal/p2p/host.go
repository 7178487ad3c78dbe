package p2p

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/libp2p/go-libp2p"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// wireVersion changes whenever two builds could misread each other.
const wireVersion = 1

var errClosed = errors.New("the network is closed")

// Config describes one node's place in the network.
type Config struct {
	Key      ed25519.PrivateKey
	Genesis  common.Hash    // nodes with different ones never mix
	Shards   int            // the node follows topics 0 to Shards-1, and [link.Beacon]
	Listen   netip.AddrPort // for both TCP and QUIC; port 0 picks a free one
	Announce netip.AddrPort // if set, where peers reach that port from outside
	// AnnounceHost replaces Announce, as HOST:PORT, where the host may also be a name.
	AnnounceHost string
	Peers        []string    // multiaddrs to stay connected to
	Remember     disk.Folder // if set, its file "peers" carries known peers over to the next start
	Relay        bool        // carry circuits for this network's nodes behind NATs
	Log          *slog.Logger
}

// Handler is the node behind a host. Its methods are called concurrently,
// and must return soon after their context ends.
type Handler interface {
	// Receive may block, which slows that peer's lane down. The verdict matters only for gossip.
	Receive(ctx context.Context, p link.Packet) link.Verdict
	// Answer replies to a peer's [Host.Ask].
	Answer(ctx context.Context, from link.Peer, query []byte) []byte
}

// Host is a node's end of the network. It is safe for concurrent use.
type Host struct {
	cfg      Config
	bound    netip.AddrPort // cfg.Listen, with the port that was picked
	announce ma.Multiaddr   // for TCP, or nil
	self     link.Peer
	log      *slog.Logger
	handler  Handler     // set before started
	started  atomic.Bool // until then the gate is shut

	libp2p host.Host
	swarm  *swarm.Swarm
	dht    *dht.IpfsDHT
	gossip *gossip
	nat    *traversal // nil on loopback

	neighbours *neighbours
	roster     *roster
	names      *names
	outboxes   outboxes
	budgets    budgets
	lines      lines
	clique     clique
	strain     strain
	drops      drops
	lookups    *semaphore.Weighted
	asking     *semaphore.Weighted
	answering  *semaphore.Weighted
	tendNow    chan struct{}

	ctx   context.Context
	stop  context.CancelFunc
	mu    sync.Mutex // orders the start of a task with Start and Close
	tasks sync.WaitGroup
	close func() error
}

var _ link.Network = (*Host)(nil)

// Open binds the port. The host makes and accepts no connection until [Host.Start].
func Open(cfg Config) (*Host, error) { return open(cfg) }

func open(cfg Config, extra ...libp2p.Option) (*Host, error) {
	switch {
	case len(cfg.Key) != ed25519.PrivateKeySize:
		return nil, fmt.Errorf("the network key has %d bytes, not %d", len(cfg.Key), ed25519.PrivateKeySize)
	case cfg.Shards < 0 || cfg.Shards > int(link.Beacon):
		return nil, fmt.Errorf("cannot follow %d shards: the limit is %d", cfg.Shards, link.Beacon)
	case !cfg.Listen.IsValid():
		return nil, errors.New("no address to listen on")
	case cfg.announce() != "" && cfg.Listen.Addr().IsLoopback():
		return nil, fmt.Errorf("cannot announce %s while listening on %s: listen on 0.0.0.0, or announce nothing", cfg.announce(), cfg.Listen)
	}
	for attempt := 1; ; attempt++ {
		h := newHost(cfg)
		err := h.assemble(extra)
		if err == nil {
			return h, nil
		}
		_ = h.Close()
		if !errors.Is(err, ErrPortTaken) || cfg.Listen.Port() != 0 || attempt == maxPortAttempts {
			return nil, err
		}
	}
}

func newHost(cfg Config) *Host {
	if cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	h := &Host{
		cfg:        cfg,
		bound:      cfg.Listen,
		self:       link.Peer(cfg.Key[ed25519.SeedSize:]),
		log:        cfg.Log,
		neighbours: newNeighbours(),
		roster:     newRoster(),
		outboxes:   outboxes{open: map[route]*outbox{}},
		lines:      lines{open: map[network.Conn]*line{}},
		clique:     clique{afar: map[link.Peer]time.Time{}},
		budgets:    newBudgets(),
		lookups:    semaphore.NewWeighted(maxLookups),
		asking:     semaphore.NewWeighted(maxAsks),
		answering:  semaphore.NewWeighted(maxAsks),
		tendNow:    make(chan struct{}, 1),
	}
	h.names = newNames(h)
	if !h.onLoopback() {
		h.nat = newTraversal(h)
	}
	h.ctx, h.stop = context.WithCancel(context.Background())
	h.close = sync.OnceValue(h.shutDown)
	return h
}

func (h *Host) assemble(extra []libp2p.Option) (err error) {
	h.takeLibraryLogs()
	if h.announce, err = parseAnnounce(h.cfg.announce()); err != nil {
		return fmt.Errorf("cannot announce %q: %w", h.cfg.announce(), err)
	}
	if err := h.Connect(h.cfg.Peers...); err != nil {
		return err
	}
	if err := h.buildTransport(extra); err != nil {
		return err
	}
	if err := h.listen(); err != nil {
		return err
	}
	h.swarm.Notify(&network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) {
		h.spawn(func() { h.watch(conn) })
	}})
	h.serve(keepaliveProtocol, h.beat)
	h.serve(askProtocol, h.answer)
	h.serve(paceProtocol, h.acknowledge)
	for lane := range unsignedGossip + 1 {
		h.serve(laneProtocol(lane), func(s network.Stream) { h.receive(s, lane) })
	}
	if h.dht, err = h.newDHT(); err != nil {
		return err
	}
	if h.gossip, err = newGossip(h); err != nil || h.nat == nil {
		return err
	}
	return h.nat.open()
}

// Start joins the network, and returns without waiting for a peer.
func (h *Host) Start(handler Handler) error {
	if err := h.attach(handler); err != nil {
		return err
	}
	if h.cfg.Remember != nil {
		h.recall()
		h.spawn(h.remember)
	}
	h.spawn(h.tend)
	h.spawn(h.measureStrain)
	h.spawn(h.gossip.publish)
	return nil
}

func (h *Host) attach(handler Handler) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case handler == nil:
		return errors.New("the network needs a handler")
	case h.ctx.Err() != nil:
		return errClosed
	case h.started.Load():
		return errors.New("the network has already started")
	}
	h.handler = handler
	h.started.Store(true)
	return nil
}

// Port returns the port that the host is bound to.
func (h *Host) Port() uint16 { return h.bound.Port() }

// Close frees the port. Once it returns, the handler is no longer in use.
func (h *Host) Close() error { return h.close() }

func (h *Host) shutDown() (err error) {
	h.leaveLibraryLogs() // libp2p may log the closing of its own listener as an error
	h.mu.Lock()
	h.stop()
	h.mu.Unlock()
	if h.dht != nil {
		err = h.dht.Close()
	}
	if h.libp2p != nil {
		err = errors.Join(err, h.libp2p.Close())
	}
	if h.nat != nil {
		err = errors.Join(err, h.nat.close())
	}
	h.tasks.Wait()
	return err
}

// enter counts a task that Close waits for, unless it is too late. The caller owes tasks.Done.
func (h *Host) enter() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx.Err() != nil {
		return false
	}
	h.tasks.Add(1)
	return true
}

func (h *Host) spawn(task func()) {
	if h.enter() {
		go func() {
			defer h.tasks.Done()
			task()
		}()
	}
}

// serve handles a protocol's inbound streams.
func (h *Host) serve(name string, handle func(network.Stream)) {
	h.libp2p.SetStreamHandler(h.protocol(name), func(s network.Stream) {
		if !h.enter() {
			_ = s.Reset()
			return
		}
		defer h.tasks.Done()
		handle(s)
	})
}

// newStream uses a connection that exists.
func (h *Host) newStream(ctx context.Context, to link.Peer, name string) (network.Stream, error) {
	return h.libp2p.NewStream(network.WithNoDial(ctx, "reach dials"), idOf(to), h.protocol(name))
}

func (h *Host) protocol(name string) protocol.ID {
	return protocol.ID(fmt.Sprintf("/dbscp/%d/%x/%s", wireVersion, h.cfg.Genesis, name))
}

// signal wakes the reader of a channel of capacity one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
