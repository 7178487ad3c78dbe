// Package daemon runs an engine on the real clock, network and disk, and serves its HTTP port.
package daemon

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"

	"golang.org/x/sync/singleflight"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/metrics"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/p2p"
)

// Config says which node to run.
type Config struct {
	Home     home.Home
	Settings home.Settings
	Log      *slog.Logger
	Observer engine.Observer
	// Transient says that the peers' ports change with each run, so they are not worth remembering.
	Transient bool
}

// Daemon is a running node.
type Daemon struct {
	Genesis *hashchain.Genesis
	Loop    *loop.Loop
	Query   *query.Service

	config   Config
	metrics  *metrics.Metrics
	upgrader *upgrader
	host     *p2p.Host
	http     netip.AddrPort
	walks    singleflight.Group

	stop    context.CancelFunc
	closers []func() error // run in reverse
	done    chan struct{}
	err     error
}

// Start opens a home and joins its network. It returns once the node's ports answer.
func Start(config Config) (*Daemon, error) { return start(config, func() error { return nil }) }

// start calls prepare when the home is locked and its files are not yet open.
func start(config Config, prepare func() error) (*Daemon, error) {
	ctx, stop := context.WithCancel(context.Background())
	d := &Daemon{config: config, stop: stop, done: make(chan struct{})}
	if err := d.open(ctx, prepare); err != nil {
		return nil, d.close(err)
	}
	var watchers sync.WaitGroup
	watchers.Go(func() { d.narrate(ctx) })
	watchers.Go(func() { d.followUpgrades(ctx) })
	watchers.Go(func() { d.Query.SpotCheck(ctx) })
	go func() {
		defer close(d.done)
		err := d.Loop.Run(ctx)
		if ctx.Err() != nil && errors.Is(err, context.Canceled) {
			err = nil // a write was waiting for room when the node was told to stop
		}
		d.stop()
		watchers.Wait() // one writes to the home, which is locked until the close
		d.err = d.close(err)
	}()
	return d, nil
}

func (d *Daemon) open(ctx context.Context, prepare func() error) error {
	h, settings, log := d.config.Home, &d.config.Settings, d.config.Log
	unlock, err := h.Lock()
	if err != nil {
		return err
	}
	d.closers = append(d.closers, unlock)
	if d.Genesis, err = h.Genesis(); err != nil {
		return err
	}
	d.metrics = metrics.New(metrics.Source{DiskUsage: d.diskUsage, Look: func() (engine.Report, *hashchain.State) {
		v := d.look(ctx)
		return v.Report, v.state
	}})
	d.metrics.ShowRoom(h.Room)
	d.upgrader = newUpgrader(h, log)
	d.metrics.ShowUpgrades(d.upgrader.metrics)
	config := engine.Config{
		Genesis: d.Genesis, Scheme: sig.Real, Random: rand.Reader, Observer: d.metrics.Observe(d.upgrader.observe(d.config.Observer)), Log: log,
		Leap: settings.Sync == "leap", Checkpoint: settings.Checkpoint, PruneEpochs: settings.Prune, PruneArchived: settings.History == home.RecentHistory,
	}
	if config.Follow, err = settings.Followed(d.Genesis.Params.Shards); err != nil {
		return err
	}
	if config.Key, err = h.NodeKey(); err != nil {
		return err
	}
	d.upgrader.self = link.Peer(config.Key.Public().(ed25519.PublicKey))
	listener, err := d.listen()
	if err != nil {
		return err
	}
	if err := prepare(); err != nil {
		return err
	}
	storage, err := h.Open(ctx, log)
	if err != nil {
		return err
	}
	d.closers = append(d.closers, storage.Close)

	network := p2p.Config{
		Key: config.Key, Genesis: d.Genesis.Hash(), Shards: int(d.Genesis.Params.Shards),
		Listen: settings.Listen, Announce: settings.Announce, AnnounceHost: settings.AnnounceHost,
		Peers: settings.Peers, Relay: settings.Relay, Log: log,
	}
	if !d.config.Transient {
		network.Remember = storage.Peers
	}
	if d.host, err = p2p.Open(network); errors.Is(err, p2p.ErrPortTaken) {
		return fmt.Errorf("%w: stop what is using it, or choose another with --listen", err)
	} else if err != nil {
		return err
	}
	d.closers = append(d.closers, d.host.Close)
	d.metrics.CountDrops(d.host.Dropped)

	config.Network, config.Disk = d.host, storage.Disk
	if d.Loop, err = loop.New(config); err != nil {
		return err
	}
	d.Query = query.New(d.Loop, d.host.Ask, d.host.Penalise)
	if err := d.host.Start(handler{d}); err != nil {
		return err
	}
	return d.serve(listener)
}

// close releases all that the node has opened, and says how to get out of the error that stopped it.
func (d *Daemon) close(cause error) error {
	d.stop()
	cause = d.config.Home.Explain(cause)
	for _, closer := range slices.Backward(d.closers) {
		if err := closer(); cause == nil {
			cause = err
		}
	}
	return cause
}

// Addr returns the multiaddr that other nodes can dial.
func (d *Daemon) Addr() string { return d.host.Addr() }

// Ports returns where the node listens for peers and for HTTP.
func (d *Daemon) Ports() (peers, http netip.AddrPort) {
	return netip.AddrPortFrom(d.config.Settings.Listen.Addr(), d.host.Port()), d.http
}

// Wait returns when the node has stopped, with the cause unless that was [Daemon.Close].
func (d *Daemon) Wait() error {
	<-d.done
	return d.err
}

// Close stops the node, and returns what [Daemon.Wait] does.
func (d *Daemon) Close() error {
	d.stop()
	return d.Wait()
}

type handler struct{ *Daemon }

func (h handler) Receive(ctx context.Context, p link.Packet) link.Verdict {
	return h.Loop.Receive(ctx, p)
}

func (h handler) Answer(ctx context.Context, from link.Peer, query []byte) []byte {
	return h.Query.Answer(ctx, from, query)
}
