package query

import (
	"context"
	"errors"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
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
