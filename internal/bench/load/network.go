package load

import (
	"context"
	"fmt"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// network is the nodes that answered at the start. It is safe for concurrent use.
type network struct {
	*bulk.Network
	pace     pace
	nodes    []*node
	foremost int // the node that was furthest ahead, which takes the funding

	mu     sync.Mutex
	height uint64 // by which all that has been seen to be final was
}

type node struct {
	bulk.Client
	url      string
	name     string        // the URL, less any password
	calls    chan struct{} // a place for each batch that is being sent
	failedAt atomic.Pointer[time.Time]
}

func newNetwork(connected *bulk.Network, p pace) *network {
	net := &network{Network: connected, pace: p}
	for i, n := range connected.Nodes {
		if n.Height > net.height {
			net.foremost, net.height = i, n.Height
		}
		net.nodes = append(net.nodes, &node{Client: n.Client, url: n.URL, name: redacted(n.URL), calls: make(chan struct{}, bulk.MaxCalls)})
	}
	return net
}

func redacted(text string) string {
	if u, err := url.Parse(text); err == nil {
		return u.Redacted()
	}
	return text
}

// from returns the i'th node or, while that has lately failed, the next one that has not.
func (net *network) from(i int) *node {
	for step := range net.nodes {
		n := net.nodes[(i+step)%len(net.nodes)]
		if at := n.failedAt.Load(); at == nil || time.Since(*at) > net.pace.shun {
			return n
		}
	}
	return net.nodes[i%len(net.nodes)]
}

// blame has others stand in for a node, and names it in the error.
func (n *node) blame(err error) error {
	n.failedAt.Store(new(time.Now()))
	return fmt.Errorf("%s: %w", n.name, err)
}

func (net *network) eachNode(do func(i int, n *node)) {
	var all sync.WaitGroup
	for i, n := range net.nodes {
		all.Go(func() { do(i, n) })
	}
	all.Wait()
}

// reach raises the network's height to at least this one, and returns it.
func (net *network) reach(height uint64) uint64 {
	net.mu.Lock()
	defer net.mu.Unlock()
	net.height = max(net.height, height)
	return net.height
}

// catchUp waits a little for a node to have all that has been seen to be final.
func (net *network) catchUp(ctx context.Context, n *node) error {
	ctx, cancel := context.WithTimeout(ctx, net.pace.lookTimeout)
	defer cancel()
	for wanted := net.reach(0); ; {
		height, err := n.BlockNumber(ctx)
		if err != nil || height >= wanted {
			return err
		}
		if !pause(ctx, net.pace.backoff) {
			return fmt.Errorf("it is at height %d, and others at %d", height, wanted)
		}
	}
}

// ask tries one node after another, for as long as the run has patience.
func (net *network) ask(ctx context.Context, question func(*node) error) error {
	for began := time.Now(); ; {
		n := net.from(net.foremost)
		err := net.catchUp(ctx, n)
		if err == nil {
			err = question(n)
		}
		if err == nil {
			return nil
		}
		if err = n.blame(err); time.Since(began) > net.pace.patience {
			return fmt.Errorf("no node has answered for %v (%w); check them with `dbscp status`", net.pace.patience, err)
		}
		if !pause(ctx, net.pace.backoff) {
			return ctx.Err()
		}
	}
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
