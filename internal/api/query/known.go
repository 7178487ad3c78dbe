package query

import (
	"context"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/shard"
)

// known is what the node remembers of a transaction that it has seen pending.
type known struct {
	Summary
	nonce   uint64
	arrived bool // it came through this node

	// It was in none of its shard's blocks below this height, if that is not zero.
	notBelow shard.Height
}

func knownOf(tx *transfer.Tx) known { return known{Summary: summarise(tx), nonce: tx.Nonce} }

// nextHeight returns the height of the next block of a sender's shard.
func (v *View) nextHeight(sender common.Address) shard.Height {
	return v.State.Tips[v.chain().Shards.Of(sender)].Height + 1
}

// rulesOut reports whether a transaction is sure not to be final, with no search of its shard's history:
// because the shard has made no block since it was last ruled out, or its nonce is proved unused.
// So a wallet keeps waiting through an outage, and where every storer prunes.
func (v *View) rulesOut(ctx context.Context, k *known) bool {
	if v.nextHeight(k.From) <= k.notBelow {
		return true
	}
	proved, err := v.proveAccounts(ctx, v.Height(), []common.Address{k.From})
	return err == nil && proved.accounts[0].Nonce <= k.nonce
}
