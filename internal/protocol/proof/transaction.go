package proof

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Inclusion proves a transaction to someone who has the hash blocks of its beacon block.
type Inclusion struct {
	Shard    shard.ID
	Raw      []byte
	GasSoFar uint64      // in its tx block, its own included
	Path     merkle.Path // to the hash block's tx root
}

// Receipt is a final transaction, and its place in the block that wallets see.
type Receipt struct {
	*transfer.Tx
	HashBlock     *hashchain.HashBlock // of its sender's shard
	Index         uint64               // among all the beacon block's transactions
	CumulativeGas uint64               // likewise, its own included
}

// Verify checks the transaction against a beacon block's trusted hash blocks, and recovers its sender.
func (p *Inclusion) Verify(rules transfer.Rules, blocks []*hashchain.HashBlock) (*Receipt, error) {
	parsed, err := rules.Parse(p.Raw)
	if err != nil {
		return nil, err
	}
	r := &Receipt{Index: p.Path.Index, CumulativeGas: p.GasSoFar}
	for _, b := range blocks {
		if b.Shard != p.Shard {
			r.Index, r.CumulativeGas = r.Index+b.TxCount, r.CumulativeGas+b.Gas
			continue
		}
		// Only the true size makes a path fix an index.
		root, ok := p.Path.Root(txchain.Leaf(parsed.Hash, p.GasSoFar))
		if !ok || root != b.TxRoot || p.Path.Size != b.TxCount {
			return nil, errors.New("the transaction is not at that place in its shard's block")
		}
		if r.Tx, err = parsed.Recover(); err != nil {
			return nil, err
		}
		r.HashBlock = b
		return r, nil
	}
	return nil, fmt.Errorf("the beacon block has no block of shard %d", p.Shard)
}

// Transaction proves that a transaction is final, with all that its receipt says.
type Transaction struct {
	SubChain  SubChain
	Inclusion Inclusion
}

// Verify returns the receipt of the transaction with a hash, in the block of a trusted header.
func (p *Transaction) Verify(header *hashchain.Header, rules transfer.Rules, hash common.Hash) (*Receipt, error) {
	if err := p.SubChain.Verify(header); err != nil {
		return nil, err
	}
	r, err := p.Inclusion.Verify(rules, p.SubChain.Blocks)
	if err == nil && r.Hash != hash {
		return nil, fmt.Errorf("the proof is of transaction %v, not %v", r.Hash, hash)
	}
	return r, err
}
