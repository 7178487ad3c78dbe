package head

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// Checkpoint is a beacon block that the operator trusts.
type Checkpoint struct {
	Height epoch.Height
	Hash   common.Hash
}

// PendingCheckpoint returns the checkpoint if it is above the head, or nil.
func (hd *Head) PendingCheckpoint() *Checkpoint {
	if c := hd.checkpoint; c != nil && c.Height > hd.state.Head.Height {
		return c
	}
	return nil
}

// matchCheckpoint halts the node if a final block contradicts the checkpoint.
func (hd *Head) matchCheckpoint(final ...*hashchain.Block) {
	for _, b := range final {
		if c := hd.checkpoint; c != nil && c.Height == b.Height && c.Hash != b.Hash() {
			hd.host.Halt(fmt.Errorf("the validators decided %v at height %d, not the checkpoint's %v: check the checkpoint", b.Hash(), c.Height, c.Hash))
		}
	}
}
