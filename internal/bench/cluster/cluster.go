// Package cluster runs a workload through real nodes in one process, and audits what they stored.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/txchain"
)

// MaxValidators bounds the nodes of one process, each of which has its own database and sockets.
const MaxValidators = 128

const pollEvery = 20 * time.Millisecond

// Cluster is a network in a temporary folder.
type Cluster struct {
	Genesis *hashchain.Genesis
	// WalletsPerNode share each node's senders in [Cluster.Send], and each waits for the verdicts on its last batch. Zero is one.
	WalletsPerNode int

	dir     string
	log     *slog.Logger
	load    *workload.Workload
	nodes   []*watcher
	network *devnet.Network
	prunes  bool
	idle    bool // no more transfers are to come
}

// Rules returns what transfers are signed for, on every preset but wan.
func Rules() transfer.Rules {
	g, _ := preset.Genesis(preset.Dev) // which exists
	return txchain.Rules(&g.Params)
}

// Start writes a network whose genesis funds a workload, and starts it. The caller must [Cluster.Remove] it.
func Start(ctx context.Context, o devnet.Options, load *workload.Workload, log *slog.Logger) (_ *Cluster, err error) {
	c := &Cluster{log: log, load: load, prunes: o.History == home.RecentHistory, idle: len(load.Raw) == 0}
	if c.dir, err = os.MkdirTemp("", "dbscp-bench-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.Remove())
		}
	}()
	edit := o.Edit
	o.Edit = func(g *hashchain.Genesis) {
		if load.Fund(g); edit != nil {
			edit(g)
		}
	}
	if c.Genesis, err = devnet.Write(ctx, c.dir, o, log); err != nil {
		return nil, err
	}
	for range c.Genesis.Validators {
		c.nodes = append(c.nodes, &watcher{stages: map[engine.Stage][]time.Duration{}, checked: map[common.Hash]bool{}})
	}
	return c, c.Resume(ctx)
}

// Resume starts the stopped nodes, and waits until each is connected to all the others.
func (c *Cluster) Resume(ctx context.Context) (err error) {
	config := devnet.Config{Dir: c.dir, Log: c.log, Observe: func(i int) engine.Observer { return c.nodes[i].observer() }}
	if c.network, err = devnet.Start(config); err != nil {
		return err
	}
	return c.poll(ctx, "connecting", func(_ int, e *engine.Engine) bool { return e.Report().Peers == len(c.nodes)-1 })
}

// Stop stops the nodes, and keeps their homes.
func (c *Cluster) Stop() error {
	network := c.network
	if c.network = nil; network == nil {
		return nil
	}
	return network.Close()
}

// Remove stops the nodes, and deletes their homes.
func (c *Cluster) Remove() error { return errors.Join(c.Stop(), os.RemoveAll(c.dir)) }

// Homes returns the nodes' homes.
func (c *Cluster) Homes() (homes []home.Home) {
	for i := range c.nodes {
		homes = append(homes, devnet.HomeOf(c.dir, i))
	}
	return homes
}

// Reach waits until every node has so many beacon blocks.
func (c *Cluster) Reach(ctx context.Context, blocks int, progress func(done int)) error {
	return c.poll(ctx, "making blocks", func(_ int, e *engine.Engine) bool {
		progress(min(int(e.State().Head.Height), blocks))
		return int(e.State().Head.Height) >= blocks
	})
}

// Finish waits until so many transfers are final and stored, and every relay is credited. Then it stops the nodes.
// In protocol 1 they then hold no data for one another. With an archive they hold the last blocks until those are
// sealed, epochs later: see [Cluster.Settle].
func (c *Cluster) Finish(ctx context.Context, transfers int) error {
	return errors.Join(c.drain(ctx, transfers), c.Stop())
}

func (c *Cluster) drain(ctx context.Context, transfers int) error {
	homes := c.Homes()
	return c.poll(ctx, "draining", func(i int, e *engine.Engine) bool {
		for _, tip := range e.State().Tips {
			if len(tip.Inbox) > 0 {
				return false
			}
		}
		held, err := os.ReadDir(homes[i].Path(home.HeldDir))
		return err == nil && (len(held) == 0 || e.State().Keepers != nil) && c.nodes[i].transfers() >= transfers && stored(e)
	})
}

// stored reports whether the node has written every final block of its shards.
func stored(e *engine.Engine) bool {
	for _, s := range e.Report().Shards {
		if s.Height < e.State().Tips[s.ID].Height {
			return false
		}
	}
	return true
}

// poll waits for a condition that no event announces, at each node in turn.
func (c *Cluster) poll(ctx context.Context, doing string, holds func(node int, e *engine.Engine) bool) error {
	return c.watch(ctx, doing, nil, func(ctx context.Context) error {
		for i, node := range c.network.Nodes {
			for {
				var held bool
				if err := node.Loop.Do(ctx, func(e *engine.Engine) { held = holds(i, e) }); err != nil {
					return fmt.Errorf("node %d: %w", i, err)
				} else if held {
					break
				}
				time.Sleep(pollEvery)
			}
		}
		return nil
	})
}
