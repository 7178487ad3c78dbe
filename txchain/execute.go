package txchain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Parent is what a block builds on.
type Parent struct {
	Shards shard.Count
	Shard  shard.ID
	Height shard.Height
	Cursor relaytx.Position
	Tree   statetree.Tree // whole, or the part that a witness proves
	Size   Size           // under the rules of the new block's epoch
}

// Result is an executed block.
type Result struct {
	Contents     hashchain.Contents
	Bundles      []*relaytx.Bundle // credited
	Transactions []*transfer.Tx
	Outgoing     []*relaytx.Bundle // not yet final
	Changes      []statetree.Entry
	Tree         statetree.Tree

	touched []common.Address
}

// Block returns the tx block.
func (r *Result) Block() *Block {
	b := &Block{Bundles: r.Bundles, Transactions: make([][]byte, len(r.Transactions))}
	for i, tx := range r.Transactions {
		b.Transactions[i] = tx.Raw
	}
	return b
}

// Witness returns all that a voter needs of the parent's whole tree to execute the block.
func (r *Result) Witness(parent statetree.Tree) []byte { return parent.Witness(r.touched) }

// Execute runs a block, and checks that it yields exactly what its hash block says.
func Execute(parent Parent, header *hashchain.HashBlock, bundles []*relaytx.Bundle, txs []*transfer.Tx) (*Result, error) {
	if len(bundles)+len(txs) == 0 && header.Seal == nil {
		return nil, errEmpty
	}
	l := newLedger(parent, bundles, txs)
	if err := l.creditAll(bundles); err != nil {
		return nil, err
	}
	for i, tx := range txs {
		if err := l.run(tx); err != nil {
			return nil, fmt.Errorf("transaction %d: %w", i, err)
		}
	}
	result, err := l.finish()
	if err != nil {
		return nil, err
	}
	if !result.Contents.Equal(&header.Contents) {
		return nil, errors.New("the block does not yield what its hash block says")
	}
	return result, nil
}

// errEmpty is the error for a block with no bundle, no transaction and no seal. A shard with no work makes none.
var errEmpty = errors.New("the block is empty")

// Build makes a block from the next bundles of the inbox, as many as fit, and from those candidates
// that fit and can pay. Each sender's candidates are in nonce order.
func Build(parent Parent, bundles []*relaytx.Bundle, candidates []*transfer.Tx) (*Result, error) {
	bundles = relaytx.Fit(bundles, parent.Size.Relays())
	l := newLedger(parent, bundles, candidates)
	if err := l.creditAll(bundles); err != nil {
		return nil, err
	}
	for _, tx := range candidates {
		_ = l.run(tx) // one that cannot run yet changes nothing, and waits for a later block
	}
	if len(l.result.Bundles)+len(l.result.Transactions) == 0 {
		return nil, errEmpty
	}
	return l.finish()
}

// BuildEmpty makes the block of a hash block that only seals.
func BuildEmpty(parent Parent) (*Result, error) {
	l := newLedger(parent, nil, nil)
	if err := l.creditAll(nil); err != nil { // which keeps the cursor where it is
		return nil, err
	}
	return l.finish()
}

// Follow applies a final block to those accounts that a partly fetched state already has, and checks
// nothing. It lets a state be fetched over many blocks: each chunk as of the block then reached.
func Follow(parent Parent, has func(common.Address) bool, bundles []*relaytx.Bundle, txs []*transfer.Tx) (*Result, error) {
	l := newLedger(parent, bundles, txs)
	if err := l.creditAll(bundles); err != nil {
		return nil, err
	}
	for _, tx := range txs {
		if err := l.move(tx, Destination(parent.Shards, tx.To)); err != nil {
			return nil, err
		}
	}
	l.result.touched = slices.DeleteFunc(l.result.touched, func(a common.Address) bool { return !has(a) })
	return l.finish()
}

// Outgoing returns the bundles that the transactions of a final block sent.
func Outgoing(n shard.Count, header *hashchain.HashBlock, txs []*transfer.Tx) []*relaytx.Bundle {
	outbox := relaytx.Outbox{}
	for _, tx := range txs {
		if destination := Destination(n, tx.To); destination != header.Shard {
			outbox[destination] = append(outbox[destination], relayOf(tx))
		}
	}
	return outbox.Seal(header.Shard, header.Height).Bundles
}
