package txchain

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// The most that one block holds. A chain's rules can set another [Size] in place of MaxTransactions and MaxRelays.
const (
	MaxTransactions     = 2048
	MaxTransactionBytes = 1 << 20 // of all its transactions together
	MaxRelays           = 2 * MaxTransactions
	// MaxOperations keeps a bundle for the beacon well within one beacon block.
	MaxOperations = hashchain.MaxOperations / 4
)

// Size is a chain's limit on the transactions in a block. Zero stands for [MaxTransactions].
type Size int

// SizeOf returns the limit under some rules.
func SizeOf(p *hashchain.Params) Size { return Size(p.BlockSize()) }

// Transactions returns the most transactions in a block.
func (s Size) Transactions() int { return cmp.Or(int(s), MaxTransactions) }

// Relays returns the most relays that a block credits. They are more than its transactions, so an inbox
// drains; and never too few for a bundle that was sent before an upgrade made the blocks smaller.
func (s Size) Relays() int { return max(2*s.Transactions(), hashchain.MaxBlockTransactions) }

// Block is a tx block: what a shard's storers keep beside its hash block.
type Block struct {
	Bundles      []*relaytx.Bundle
	Transactions [][]byte
}

// Rules returns what makes a transaction well formed on a chain.
func Rules(p *hashchain.Params) transfer.Rules {
	return transfer.Rules{ChainID: p.ChainID, BaseFee: p.BaseFee}
}

// Destination returns the relay shard that a transfer's receiver lives in.
func Destination(n shard.Count, to common.Address) shard.ID {
	if to == epoch.StakingAddress {
		return n.Combining()
	}
	return n.Of(to)
}

// ErrOtherBlock is the error for a tx block that its hash block does not stand for.
// It is the fault of whoever sent it, and says nothing about the hash block.
var ErrOtherBlock = errors.New("the tx block is not the one that the hash block stands for")

// Parse checks that the block is the one that a hash block stands for, and parses its transactions.
// It checks no signature, and leaves the chain's own [Size] to [Execute].
func (b *Block) Parse(rules transfer.Rules, header *hashchain.HashBlock) ([]*transfer.Parsed, error) {
	const largest Size = hashchain.MaxBlockTransactions
	if len(b.Transactions) > largest.Transactions() || relaytx.Count(b.Bundles) > largest.Relays() {
		return nil, fmt.Errorf("%w: it is too large", ErrOtherBlock)
	}
	parsed := make([]*transfer.Parsed, len(b.Transactions))
	for i, raw := range b.Transactions {
		var err error
		if parsed[i], err = rules.Parse(raw); err != nil {
			return nil, fmt.Errorf("%w: transaction %d: %w", ErrOtherBlock, i, err)
		}
	}
	credit, err := relaytx.CreditOf(header.Shard, header.Credit.Cursor, b.Bundles)
	if err != nil || credit != header.Credit || merkle.Root(Leaves(parsed)) != header.TxRoot {
		return nil, ErrOtherBlock
	}
	return parsed, nil
}

// Leaf returns a transaction's leaf under the tx root. It covers the gas that the block has used up
// to and including the transaction, so that one path proves a whole receipt.
func Leaf(tx common.Hash, gasSoFar uint64) common.Hash {
	return merkle.Leaf(binary.BigEndian.AppendUint64(tx[:], gasSoFar))
}

// Leaves returns the leaves of a block's transactions.
func Leaves(txs []*transfer.Parsed) []common.Hash {
	leaves := make([]common.Hash, len(txs))
	var gas uint64
	for i, tx := range txs {
		gas += tx.Gas
		leaves[i] = Leaf(tx.Hash, gas)
	}
	return leaves
}
