// Package audit checks a store from end to end, trusting nothing in it.
//
// It replays the hash chain from genesis with every signature, executes every stored tx block again,
// and compares what they yield with the snapshots, accounts and indexes that are stored. A node that
// joined by leaps lacks the start of its chains until it has filled them in, and one that prunes
// lacks it for good. What it has is checked as far as it can be, and the [Report] says how far that is.
package audit

import (
	"context"
	"errors"
	"fmt"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// Report is what an audit covered.
type Report struct {
	// From is the lowest beacon block that was checked. It is 0 if the audit started from genesis.
	From   epoch.Height  `json:"from"`
	Height epoch.Height  `json:"height"`
	Shards []ShardReport `json:"shards"`
}

// ShardReport is what an audit covered of one stored shard.
type ShardReport struct {
	ID           shard.ID     `json:"shard"`
	Height       shard.Height `json:"height"`
	Blocks       uint64       `json:"blocks"`   // checked against their hash blocks and their indexes
	Archived     uint64       `json:"archived"` // left to the archive, so that only their undos were checked
	Transactions uint64       `json:"transactions"`
	Executed     bool         `json:"executed"` // every block was, from genesis
	Accounts     bool         `json:"accounts"` // they are all here, and match the state root
}

// Run audits a store that nothing is writing to. It stops at the first damage, with an error that
// wraps [store.ErrDamaged], or the database's own [local.ErrDamaged]. Progress is in beacon blocks.
func Run(ctx context.Context, s *store.Store, g *hashchain.Genesis, progress func(done, total int)) (*Report, error) {
	b, err := openBeacon(s, g)
	if err != nil {
		return nil, err
	}
	chains := make([]*txChain, g.Params.Shards.Creation())
	for id := range chains {
		if chains[id], err = openTxChain(s, g, shard.ID(id)); err != nil {
			return nil, err
		}
	}
	for h := b.tail; h <= b.head.Height; h++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		block, err := b.check(h)
		if err != nil {
			return nil, err
		}
		for _, c := range chains {
			if err := c.follow(block, b.state); err != nil {
				return nil, err
			}
		}
		progress(int(h-b.tail)+1, int(b.head.Height-b.tail)+1)
	}
	if b.head.Epoch != b.state.Current.Number {
		return nil, damage(errors.New("it names the wrong epoch"), "the head")
	}
	report := &Report{From: b.tail, Height: b.head.Height, Shards: []ShardReport{}}
	for _, c := range chains {
		if err := c.finish(b.state); err != nil {
			return nil, err
		}
		if c.head.Height > 0 {
			report.Shards = append(report.Shards, c.report)
		}
	}
	return report, nil
}

var errDiffers = errors.New("it is not what the blocks yield")

// damage names the stored thing that a failed check was of.
func damage(cause error, what string, args ...any) error {
	what = fmt.Sprintf(what, args...)
	switch {
	case cause == nil:
		return nil
	case errors.Is(cause, disk.ErrNotFound):
		return fmt.Errorf("%w: %s is missing", store.ErrDamaged, what)
	case errors.Is(cause, store.ErrDamaged), errors.Is(cause, local.ErrDamaged):
		return fmt.Errorf("%s: %w", what, cause)
	}
	return fmt.Errorf("%w: %s: %w", store.ErrDamaged, what, cause)
}
