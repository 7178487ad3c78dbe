package node

import (
	"io"
	"os"

	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/daemon"
)

// Options adjust a node. The zero value runs it as its home says.
type Options struct {
	// Settings come before those in the home's config.toml, and have the same keys.
	// Commas separate the items of a list.
	Settings map[string]string
	// Log is where the node logs, by default standard error. The node does not wait for a slow one.
	Log io.Writer
}

// Node is a running node.
type Node struct{ daemon *daemon.Service }

// Start runs the node in a home. It returns once the node's ports answer.
func Start(dir string, options Options) (*Node, error) {
	if options.Log == nil {
		options.Log = os.Stderr
	}
	d, err := daemon.StartService(home.Home(dir), options.Settings, options.Log)
	if err != nil {
		return nil, err
	}
	return &Node{d}, nil
}

// URL returns the node's HTTP endpoint.
func (n *Node) URL() string { return n.daemon.URL() }

// Multiaddr returns the address that other nodes can join through.
func (n *Node) Multiaddr() string { return n.daemon.Addr() }

// Wait returns when the node has stopped: nil after [Node.Close], or else why it halted.
func (n *Node) Wait() error { return n.daemon.Wait() }

// Close stops the node and releases its home. It returns what [Node.Wait] does.
func (n *Node) Close() error { return n.daemon.Stop("its program closed it") }
