package cluster

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
)

const (
	// A run fails once it has gone so long without getting any further, and for so many rounds.
	maxStall, stallRounds = 3 * time.Minute, 20

	watchEvery = 100 * time.Millisecond
)

// Block is a beacon block, as one node saw it become final.
type Block struct {
	At        time.Time
	Transfers int
	TxBlocks  int // that have a transfer
	Closes    bool
}

// watcher is what one node has reported.
type watcher struct {
	mu     sync.Mutex
	final  int // transfers
	blocks []Block
	stages map[engine.Stage][]time.Duration

	txBlocks []common.Hash        // that are final, and have a transfer
	checked  map[common.Hash]bool // the tx blocks that it has executed
}

func (w *watcher) observer() engine.Observer {
	return engine.Observer{
		Final: func(t *hashchain.Transition) {
			b := Block{At: time.Now(), Transfers: int(t.Block.TxCount), Closes: t.Block.Opens != nil}
			w.mu.Lock()
			defer w.mu.Unlock()
			for _, header := range t.Block.HashBlocks() {
				if header.TxCount > 0 {
					b.TxBlocks, w.txBlocks = b.TxBlocks+1, append(w.txBlocks, header.Hash())
				}
			}
			w.final, w.blocks = w.final+b.Transfers, append(w.blocks, b)
		},
		Checking: func(header *hashchain.HashBlock, _ engine.Check) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.checked[header.Hash()] = true
		},
		Stage: func(stage engine.Stage, took time.Duration) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.stages[stage] = append(w.stages[stage], took)
		},
	}
}

func (w *watcher) transfers() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.final
}

// Blocks returns the beacon blocks so far, as the first node saw them.
func (c *Cluster) Blocks() []Block {
	w := c.nodes[0]
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.blocks)
}

// Epochs returns how many epochs the first node has seen close.
func (c *Cluster) Epochs() (closed int) {
	for _, b := range c.Blocks() {
		if b.Closes {
			closed++
		}
	}
	return closed
}

// Checkers returns the mean number of nodes that have executed a tx block, of the final ones that have a transfer.
func (c *Cluster) Checkers() float64 {
	first := c.nodes[0]
	first.mu.Lock()
	blocks, checks := first.txBlocks, 0
	first.mu.Unlock()
	for _, w := range c.nodes {
		w.mu.Lock()
		for _, hash := range blocks {
			if w.checked[hash] {
				checks++
			}
		}
		w.mu.Unlock()
	}
	return float64(checks) / float64(max(len(blocks), 1))
}

// Fullness returns the mean transfers in a beacon block and in a tx block, of those that have any.
func Fullness(blocks []Block) (beacon, tx float64) {
	var transfers, beaconBlocks, txBlocks int
	for _, b := range blocks {
		transfers, beaconBlocks, txBlocks = transfers+b.Transfers, beaconBlocks+min(b.Transfers, 1), txBlocks+b.TxBlocks
	}
	return float64(transfers) / float64(max(beaconBlocks, 1)), float64(transfers) / float64(max(txBlocks, 1))
}

// TakeStages returns how long each stage took at every node, since the last call.
func (c *Cluster) TakeStages() map[engine.Stage][]time.Duration {
	all := map[engine.Stage][]time.Duration{}
	for _, w := range c.nodes {
		w.mu.Lock()
		for stage, times := range w.stages {
			all[stage] = append(all[stage], times...)
		}
		clear(w.stages)
		w.mu.Unlock()
	}
	return all
}

// headway grows while a run gets anywhere. Empty blocks count only where there is no other work.
func (c *Cluster) headway() int {
	if c.idle {
		return len(c.Blocks())
	}
	return c.nodes[0].transfers()
}

// watch runs a job, and ends it if a node halts or the network stalls. progress, if set, hears
// how many transfers are final.
func (c *Cluster) watch(ctx context.Context, doing string, progress func(done int), job func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	done := make(chan error, 1)
	go func() { done <- job(ctx) }()
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	patience := max(maxStall, stallRounds*c.Genesis.Params.RoundTime.Duration())
	for last, since := c.headway(), time.Now(); ; {
		select {
		case err := <-done:
			if err != nil && ctx.Err() != nil {
				err = context.Cause(ctx)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", doing, err)
			}
			if progress != nil {
				progress(c.nodes[0].transfers())
			}
			return nil
		case err := <-c.network.Failed():
			cancel(err)
		case <-ticker.C:
			if progress != nil {
				progress(c.nodes[0].transfers())
			}
			if now := c.headway(); now != last {
				last, since = now, time.Now()
			} else if time.Since(since) > patience {
				cancel(fmt.Errorf("no progress in %v: are %d nodes too many for this machine?", patience, len(c.nodes)))
			}
		}
	}
}
