package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// maxSettleEpochs is far more than the three that sealing and pruning a tail take.
const maxSettleEpochs = 60

// Settle is [Cluster.Finish] for a network with an archive, whose epochs must be short. It also waits until every
// node's disk is at rest, all at one time: see [restless]. progress hears how many are.
func (c *Cluster) Settle(ctx context.Context, transfers int, progress func(done int)) error {
	if err := c.drain(ctx, transfers); err != nil {
		return errors.Join(err, c.Stop())
	}
	c.idle = true
	err := c.watch(ctx, "settling", nil, func(ctx context.Context) error {
		for began := c.Epochs(); ; time.Sleep(c.Genesis.Params.RoundTime.Duration() / 4) {
			settled, last := 0, error(nil)
			for i, node := range c.network.Nodes {
				var why error
				if err := node.Loop.Do(ctx, func(e *engine.Engine) { why = restless(e, c.prunes) }); err != nil {
					return fmt.Errorf("node %d: %w", i, err)
				} else if why != nil {
					last = fmt.Errorf("node %d: %w", i, why)
				} else {
					settled++
				}
			}
			if progress(settled); last == nil {
				return nil
			} else if c.Epochs() > began+maxSettleEpochs {
				return fmt.Errorf("after %d epochs, which may be too short for this machine: %w", maxSettleEpochs, last)
			}
			c.log.Debug("not settled", "nodes", len(c.nodes)-settled, "cause", last)
		}
	})
	return errors.Join(err, c.Stop())
}

// restless says what is yet to change on a node's disk, apart from the hash chain, or returns nil.
func restless(e *engine.Engine, prunes bool) error {
	s := e.State()
	for _, r := range e.Archive().Reports() {
		switch {
		case r.Sealed < r.Height:
			return fmt.Errorf("shard %d is not all sealed", r.Shard)
		case !s.Keepers.Settled(r.Shard):
			return fmt.Errorf("shard %d is owed draws of keepers", r.Shard)
		case r.Missing+r.Spare > 0:
			return fmt.Errorf("of shard %d it lacks %d pieces, and has %d to hand over", r.Shard, r.Missing, r.Spare)
		case r.Segments > 0 && !e.Archive().Released(r.Shard, s.Shelves[r.Shard].Sealed):
			return fmt.Errorf("shard %d lacks receipts", r.Shard)
		}
	}
	report := e.Report()
	if held := report.Queues.Custody + report.Queues.Segments; held > 0 {
		return fmt.Errorf("it holds %d blocks and segments for others", held)
	}
	drawn, ended, err := e.Store().Tenures()
	if err != nil {
		return err
	}
	if report.Syncing || ended.Len() > 0 || !stored(e) {
		return errors.New("it is fetching or dropping a shard")
	}
	for id := range drawn.All() {
		if !seated(s.Current.Table, report.Validator, id) && !seated(s.Coming, report.Validator, id) {
			return fmt.Errorf("its term in shard %d is over", id)
		}
	}
	for _, r := range report.Shards {
		if prunes {
			err = errors.Join(err, unpruned(e, r.ID))
		}
	}
	return err
}

func seated(t epoch.Table, v *epoch.Validator, id shard.ID) bool {
	m, listed := t.Find(v.Address)
	return listed && t[m].Holds(id)
}

// unpruned names a block that a storer has yet to leave to the archive. With few keepers it leaves none.
func unpruned(e *engine.Engine, id shard.ID) error {
	undone, err := e.Store().UndoTail(id)
	if err != nil {
		return err
	}
	covered, _ := e.Covers(id)
	h, _, err := e.Store().OldestTxBlock(id, max(undone.Height, covered.Tail))
	switch {
	case errors.Is(err, disk.ErrNotFound):
		return nil
	case err == nil && e.Archive().Prunable(id, h):
		return fmt.Errorf("block %d of shard %d is not pruned", h, id)
	}
	return err
}
