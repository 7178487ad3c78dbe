package node

import (
	"io"
	"os"

	"github.com/dbscp/dbscp/internal/daemon"
	"github.com/dbscp/dbscp/internal/home"
	"github.com/dbscp/dbscp/internal/odds"
)

// Options adjust a node. The zero value runs it as its home says.
type Options struct {
	// Settings come before those in the home's config.toml, and have the same keys.
	// Commas separate the items of a list.
	Settings map[string]string
	// Log is where the node logs, by default standard error.
	Log io.Writer
}

// Node is a running node.
type Node struct{ daemon *daemon.Daemon }

// Start runs the node in a home. It returns once the node's ports answer.
func Start(dir string, options Options) (*Node, error) {
	settings, err := home.Home(dir).Settings(options.Settings)
	if err != nil {
		return nil, err
	}
	if options.Log == nil {
		options.Log = os.Stderr
	}
	log := settings.Logger(options.Log)
	d, err := daemon.Start(daemon.Config{Home: home.Home(dir), Settings: settings, Log: log})
	if err != nil {
		return nil, err
	}
	p := &d.Genesis.Params
	if warning := odds.Warning(p.Shards, p.SharesPerShard, p.Seats); warning != "" {
		log.Warn(warning)
	}
	log.Info("started", "rpc", d.URL(), "multiaddr", d.Addr(), "chain_id", p.ChainID)
	return &Node{d}, nil
}

// URL returns the node's HTTP endpoint.
func (n *Node) URL() string { return n.daemon.URL() }

// Multiaddr returns the address that other nodes can join through.
func (n *Node) Multiaddr() string { return n.daemon.Addr() }

// Wait returns when the node has stopped: nil after [Node.Close], or else why it halted.
func (n *Node) Wait() error { return n.daemon.Wait() }

// Close stops the node and releases its home. It returns what [Node.Wait] does.
func (n *Node) Close() error { return n.daemon.Close() }
