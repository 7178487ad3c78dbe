package query

import (
	"context"
	"errors"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Delivery reports whether the receiver's shard has applied a final transaction, and the beacon
// block in which that became final. The height is zero if that took too many blocks to search.
func (v *View) Delivery(f *Final) (delivered bool, at epoch.Height, err error) {
	n := v.chain().Shards
	destination, position := txchain.Destination(n, f.To), relaytx.Position{Height: f.Block.Height, Source: f.HashBlock.Shard}
	if destination == position.Source {
		return true, position.Height, nil
	}
	if v.State.Tips[destination].Cursor.Compare(position) < 0 {
		return false, 0, nil
	}
	for h := position.Height + 1; h <= min(v.Height(), position.Height+maxDeliveryScan); h++ {
		b, err := v.Block(h)
		if err != nil {
			return false, 0, err
		}
		if cursorIn(b, n, destination).Compare(position) >= 0 {
			return true, h, nil
		}
	}
	return true, 0, nil
}

// cursorIn returns where a beacon block leaves a shard's cursor, or zero if it does not say.
func cursorIn(b *hashchain.Block, n shard.Count, id shard.ID) relaytx.Position {
	if id == n.Combining() && len(b.Operations) > 0 {
		return b.Operations[len(b.Operations)-1].Position()
	}
	if header := b.HashBlock(id); header != nil {
		return header.Credit.Cursor
	}
	return relaytx.Position{}
}

// TransactionProof returns a light client's proof of a final transaction.
func (v *View) TransactionProof(f *Final) (*proof.Transaction, error) {
	b, err := v.Block(f.Block.Height)
	if err != nil {
		return nil, err
	}
	return &proof.Transaction{SubChain: proof.ProveSubChain(b), Inclusion: *f.inclusion}, nil
}

// RelayProof returns a light client's proof of a final transaction's relay, or nil if it sent none.
func (v *View) RelayProof(ctx context.Context, f *Final) (*proof.Relay, error) {
	n := v.chain().Shards
	if txchain.Destination(n, f.To) == f.HashBlock.Shard {
		return nil, nil
	}
	beacon, err := v.Block(f.Block.Height)
	if err != nil {
		return nil, err
	}
	block, err := v.TxBlock(ctx, beacon.Height, f.HashBlock)
	if err != nil {
		return nil, err
	}
	txs, err := v.Senders(ctx, block)
	if err != nil {
		return nil, err
	}
	for _, b := range txchain.Outgoing(n, f.HashBlock, txs) {
		if i := slices.IndexFunc(b.Relays, func(r relaytx.Relay) bool { return r.Tx == f.Hash }); i >= 0 {
			return &proof.Relay{SubChain: proof.ProveSubChain(beacon), Proof: *b.Prove(i)}, nil
		}
	}
	return nil, errors.New("the transaction's block has no relay for it")
}
