package client

import (
	"context"
	"math/big"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Transfer is a final transaction. Amounts are in wei.
type Transfer struct {
	From, To   common.Address
	Value, Fee *big.Int
	Nonce      uint64
	Data       []byte
	// ToShard is the last shard for a staking operation, which goes to the beacon.
	FromShard, ToShard int
	// Block made it final. From then on the receiver's balance includes it.
	Block Block
	// Delivered is whether ToShard had applied it by Head. For a staking operation, that does not say
	// whether the beacon carried it out or refunded it.
	Delivered bool
	Head      Block
}

// Transfer proves that a transaction is final, and whether its relay has been delivered.
// It fails with [ErrNotFound] if the node says that the transaction is not final.
func (c *Client) Transfer(ctx context.Context, hash common.Hash) (*Transfer, error) {
	// The proof comes before the head, so that its block cannot be above it.
	p, err := find[proof.Transaction](ctx, c.node, "dbscp_getTransactionProof", hash)
	if err != nil {
		return nil, err
	}
	r, err := c.sync(ctx)
	if err != nil {
		return nil, err
	}
	if p == nil {
		return nil, ErrNotFound
	}
	// The tip comes before a walk to an old block, as nodes prove only recent tips.
	parsed, err := transfer.Rules{ChainID: c.chain.ChainID}.Parse(p.Inclusion.Raw) // its block has the base fee
	if err != nil {
		return nil, invalid("transaction %v: %w", hash, err)
	}
	destination := txchain.Destination(c.chain.Shards, parsed.To)
	tip, err := c.tip(ctx, r.Head, destination)
	if err != nil {
		return nil, err
	}
	header, err := c.headerAt(ctx, r, p.SubChain.Height)
	if err != nil {
		return nil, err
	}
	receipt, err := p.Verify(header, txchain.Rules(&r.chain.In(header.Epoch).Params), hash)
	if err != nil {
		return nil, invalid("transaction %v: %w", hash, err)
	}
	t := &Transfer{
		From: receipt.From, To: receipt.To, Value: receipt.Value.Big(), Fee: receipt.Fee.Big(), Nonce: receipt.Nonce, Data: receipt.Data,
		FromShard: int(receipt.HashBlock.Shard), ToShard: int(destination),
		Block: blockOf(header), Delivered: true, Head: blockOf(r.Head),
	}
	if t.FromShard != t.ToShard {
		if t.Delivered, err = c.delivered(ctx, header, hash, tip); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// tip proves where a shard stood after a trusted header.
func (c *Client) tip(ctx context.Context, header *hashchain.Header, id shard.ID) (*proof.Tip, error) {
	tip, err := fetch[proof.Tip](ctx, c.node, "dbscp_getTipProof", id, header.Height)
	if err != nil {
		return nil, err
	}
	if err := tip.Verify(header, id); err != nil {
		return nil, invalid("%w", err)
	}
	return tip, nil
}

// delivered proves a transaction's relay in the block that made it final, and reports whether its
// destination's cursor has passed it.
func (c *Client) delivered(ctx context.Context, header *hashchain.Header, hash common.Hash, destination *proof.Tip) (bool, error) {
	relay, err := find[proof.Relay](ctx, c.node, "dbscp_getRelayProof", hash)
	if err != nil {
		return false, err
	}
	if relay == nil {
		return false, invalid("transaction %v leaves its shard, and its relay is missing", hash)
	}
	position, err := relay.Verify(header, hash)
	if err != nil {
		return false, invalid("the relay of %v: %w", hash, err)
	}
	return destination.Delivered(position), nil
}
