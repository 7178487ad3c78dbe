package proof

import (
	"fmt"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// SubChain proves the hash blocks that a beacon block made final. It has them all, because a
// receipt counts the transactions and the gas of those before its own.
type SubChain struct {
	Height epoch.Height
	Head   hashchain.HashBlock
	Blocks []*hashchain.HashBlock
}

// ProveSubChain returns the proof for a block that has a sub-chain.
func ProveSubChain(b *hashchain.Block) SubChain {
	return SubChain{b.Height, b.SubChain.HashBlock, b.SubChain.Blocks}
}

// Verify checks that these are the hash blocks of a trusted header.
func (p *SubChain) Verify(header *hashchain.Header) error {
	contents := hashchain.Combine(p.Blocks)
	if p.Height != header.Height || p.Head.Hash() != header.SubChainHash || !contents.Equal(&p.Head.Contents) {
		return fmt.Errorf("those are not the hash blocks of block %d", header.Height)
	}
	return nil
}
