package costs

import (
	"context"
	"errors"
	"time"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/relaytx"
)

const (
	// timedTransfers fill Badger's table in memory, in which a write gets dearer as it grows.
	timedTransfers       = 24_576
	minBlocks, maxBlocks = 6, 24
	// blocksAhead wait in the mempool, behind the one that is being made.
	blocksAhead = 2
)

// measureTransfers takes new blocks through every step in turn. One step repeated on one block would find
// its data in the processor's caches, an empty mempool and an empty database, and cost far less than in a node.
func (c *Costs) measureTransfers(ctx context.Context, dir string, blockTransfers int) (err error) {
	blocks := min(max(timedTransfers/blockTransfers, minBlocks), maxBlocks)
	r, err := newRehearsal(ctx, dir, blockTransfers, blocksAhead+blocks)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	steps := []struct {
		do   func() error
		cost *time.Duration
	}{
		{r.take, &c.Recover}, {r.admit, &c.Admit}, {r.addToPool, &c.Pool}, {r.credit, &c.Credit},
		{r.build, &c.Build}, {r.witness, &c.Witness}, {r.serve, &c.Serve}, {r.executeOnState, &c.Execute}, {r.executeOnWitness, &c.Witnessed},
		{r.hold, &c.Hold}, {r.store, &c.Store}, {r.settle, &c.Settle},
	}
	for range blocksAhead {
		if err := errors.Join(r.take(), r.admit(), r.addToPool()); err != nil {
			return err
		}
	}
	s, times := startStopwatch(), make([]laps, len(steps))
	before := s.cpu()
	for i := 0; i < blocks && s.err == nil; i++ {
		s.err = ctx.Err()
		for j, step := range steps {
			s.lap(&times[j], step.do)
		}
	}
	s.lap(&laps{}, r.close) // which writes out the table that these blocks have filled
	n := time.Duration(blockTransfers)
	c.Background = (s.cpu() - before) / time.Duration(blocks) / n
	if err := s.stop(); err != nil {
		return err
	}
	for j, step := range steps {
		*step.cost = times[j].usual() / n
		c.Background = max(c.Background-*step.cost, 0)
	}
	c.Build += c.Witness

	relayBytes := len(codec.Encode(r.body.Block.Bundles))
	c.RelayBytes, c.WitnessBytes = relayBytes/max(relaytx.Count(r.body.Block.Bundles), 1), len(r.body.Witness)/blockTransfers
	c.TransferBytes = (len(r.served) - relayBytes - len(r.body.Witness)) / blockTransfers
	c.HeldBytes, c.StoredBytes = r.heldBytes/blockTransfers, r.db.last/blockTransfers
	return nil
}
