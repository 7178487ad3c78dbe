package proof

import (
	"fmt"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Tip proves where a shard stood after a beacon block.
type Tip struct {
	Height epoch.Height
	Tip    hashchain.Tip
	Path   merkle.Path // to the header's state root
}

// ProveTip returns the proof of a shard's tip in a beacon state.
func ProveTip(state *hashchain.State, id shard.ID) *Tip {
	return &Tip{state.Head.Height, state.Tips[id], state.ProveTip(id)}
}

// Verify checks that this is the shard's tip after the block of a trusted header.
func (p *Tip) Verify(header *hashchain.Header, id shard.ID) error {
	if p.Height != header.Height || !header.ProvesTip(id, &p.Tip, p.Path) {
		return fmt.Errorf("that is not the tip of shard %d at block %d", id, header.Height)
	}
	return nil
}

// Delivered reports whether the shard of a verified tip has applied its bundle at a position.
func (p *Tip) Delivered(at relaytx.Position) bool { return p.Tip.Cursor.Compare(at) >= 0 }
