package query

import (
	"context"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// TryOperation returns the refusal that the beacon would give a staking operation after a block.
// It returns none where it cannot be sure: for a block that is not recent, or while earlier operations
// stay in flight, since one of those may be what this one needs.
func (v *View) TryOperation(ctx context.Context, h epoch.Height, call epoch.Call) (refusal, err error) {
	var state *hashchain.State
	if err := v.s.loop.Do(ctx, func(e *engine.Engine) { state = e.StateAt(h) }); err != nil || state == nil {
		return nil, err
	}
	beacon := v.chain().Shards.Combining()
	if inbox := state.Tips[beacon].Inbox; len(inbox) > 0 {
		waiting, cancel := context.WithTimeout(ctx, maxCatchUp)
		defer cancel()
		for v.State.Tips[beacon].Cursor.Compare(inbox[len(inbox)-1].Position) < 0 {
			if v, err = v.s.ViewAbove(waiting, v.Height()); errors.Is(err, context.DeadlineExceeded) {
				return nil, ctx.Err()
			} else if err != nil {
				return nil, err
			}
		}
		state = v.State
	}
	return state.Registry.Clone().Operate(state.Moment(), call), nil
}

// cachedRefusalEpochs is how many epochs' refusals are kept, once they have been worked out.
const cachedRefusalEpochs = 64

// Refusal returns why the beacon refused a staking operation that has been delivered, or "" if it carried that out.
func (v *View) Refusal(ctx context.Context, f *Final) (string, error) {
	if reason, err := v.Store.Refusal(f.Hash); !errors.Is(err, disk.ErrNotFound) {
		return reason, err
	}
	for e := f.Block.Epoch; e <= v.State.Current.Number; e++ {
		reasons, err := v.refusalsIn(ctx, e)
		if errors.Is(err, disk.ErrNotFound) {
			return "", fmt.Errorf("%w, and cannot yet tell whether the beacon carried the operation out: try again later, or ask another node", ErrFilling)
		}
		if reason, applied := reasons[f.Hash]; applied || err != nil {
			return reason, err
		}
	}
	return "", fmt.Errorf("%w: no block has operation %v", store.ErrDamaged, f.Hash)
}

// refusalsIn may keep its answer about an epoch that goes on, as the store records what later blocks do.
func (v *View) refusalsIn(ctx context.Context, e epoch.Number) (reasons map[common.Hash]string, err error) {
	if err := v.s.recovering.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer v.s.recovering.Release(1)
	if reasons, cached := v.s.refusals.Get(e); cached {
		return reasons, nil
	}
	if loop.OnCore(func() { reasons, err = v.Store.Refusals(ctx, e) }); err != nil {
		return nil, err
	}
	v.s.refusals.Add(e, reasons)
	return reasons, nil
}
