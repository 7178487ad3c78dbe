// Package devnet generates networks, and runs one in a single process.
// Its nodes share nothing but the process: each has its own sockets and its own home.
package devnet

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"sync"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/daemon"
	"github.com/dbscp/dbscp/internal/engine"
)

// Config says how to run a network that [Write] has made.
type Config struct {
	Dir string
	// RPC is where node 0 serves HTTP. The zero value, and every other port, is a free one on loopback.
	RPC netip.AddrPort
	Log *slog.Logger
	// Observe, if set, gives each node's observer.
	Observe func(node int) engine.Observer
}

// Network is a running devnet.
type Network struct {
	Dir     string
	Genesis *hashchain.Genesis
	Nodes   []*daemon.Daemon

	config Config
	failed chan error
}

// Start starts every node, and connects them.
func Start(config Config) (_ *Network, err error) {
	n := &Network{Dir: config.Dir, config: config, failed: make(chan error, 1)}
	if n.Genesis, err = genesisfile.Read(filepath.Join(config.Dir, home.GenesisFile)); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, n.Close())
		}
	}()
	anyPort := netip.MustParseAddrPort("127.0.0.1:0")
	for i := range max(CountHomes(config.Dir), 1) { // with none, node 0 says what is missing
		rpc := anyPort
		if i == 0 && config.RPC.IsValid() {
			rpc = config.RPC
		}
		node, err := n.start(i, anyPort, rpc)
		if err != nil {
			return nil, err
		}
		n.Nodes = append(n.Nodes, node)
	}
	return n, nil
}

// start starts a node, whose peers are the others so far.
func (n *Network) start(i int, listen, rpc netip.AddrPort) (*daemon.Daemon, error) {
	h := HomeOf(n.Dir, i)
	settings, err := h.Settings(nil)
	if err != nil {
		return nil, err
	}
	settings.Listen, settings.RPC, settings.Peers = listen, rpc, nil
	for j, other := range n.Nodes {
		if j != i {
			settings.Peers = append(settings.Peers, other.Addr())
		}
	}
	config := daemon.Config{Home: h, Settings: settings, Log: n.config.Log.With("node", i), Transient: true}
	if n.config.Observe != nil {
		config.Observer = n.config.Observe(i)
	}
	node, err := daemon.Start(config)
	if err != nil {
		return nil, err
	}
	go func() {
		if err := node.Wait(); err != nil {
			select {
			case n.failed <- fmt.Errorf("node %d: %w", i, err):
			default:
			}
		}
	}()
	return node, nil
}

// Failed delivers the error of the first node to halt.
func (n *Network) Failed() <-chan error { return n.failed }

// Stop stops one node, for tests of an outage.
func (n *Network) Stop(i int) error { return n.Nodes[i].Close() }

// Restart stops one node if it is running, and starts it again on the same ports.
func (n *Network) Restart(i int) error {
	if err := n.Stop(i); err != nil {
		return err
	}
	listen, rpc := n.Nodes[i].Ports()
	node, err := n.start(i, listen, rpc)
	if err == nil {
		n.Nodes[i] = node
	}
	return err
}

// Ready waits until every node has a block that was made since they started.
func (n *Network) Ready(ctx context.Context) error {
	var target epoch.Height
	for _, node := range n.Nodes {
		if err := node.Loop.Do(ctx, func(e *engine.Engine) { target = max(target, e.State().Head.Height+1) }); err != nil {
			return err
		}
	}
	for _, node := range n.Nodes {
		if err := node.Loop.Until(ctx, func(e *engine.Engine) bool { return e.State().Head.Height >= target }); err != nil {
			return err
		}
	}
	return nil
}

// Close stops every node.
func (n *Network) Close() error {
	errs := make([]error, len(n.Nodes))
	var closing sync.WaitGroup
	for i, node := range n.Nodes {
		closing.Go(func() { errs[i] = node.Close() })
	}
	closing.Wait()
	return errors.Join(errs...)
}
