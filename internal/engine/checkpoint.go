package engine

import (
	"fmt"

	"github.com/dbscp/dbscp/hashchain"
)

// A node stores no block at its checkpoint's height but the checkpoint, whether it comes to that height
// from below or from above. So it never leaps over one: it lands at the start of that epoch, and goes by blocks.

// pendingCheckpoint returns the checkpoint if it is above the head, or nil.
func (e *Engine) pendingCheckpoint() *Checkpoint {
	if c := e.config.Checkpoint; c != nil && c.Height > e.state.Head.Height {
		return c
	}
	return nil
}

// nearsCheckpoint reports whether a further leap would pass the checkpoint.
func (e *Engine) nearsCheckpoint() bool { return e.syncing.near && e.pendingCheckpoint() != nil }

// holdToCheckpoint halts the node if a final block contradicts the checkpoint.
func (e *Engine) holdToCheckpoint(final ...*hashchain.Block) {
	for _, b := range final {
		if c := e.config.Checkpoint; c != nil && c.Height == b.Height && c.Hash != b.Hash() {
			e.halt(fmt.Errorf("the validators decided %v at height %d, not the checkpoint's %v: check the checkpoint", b.Hash(), c.Height, c.Hash))
		}
	}
}
