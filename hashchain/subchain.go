package hashchain

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// SubChain is a certified block of the combining shard. Its committee has checked the certificates
// of the hash blocks in it, so nobody keeps those, and the beacon checks this one alone.
type SubChain struct {
	Certified
	Blocks []*HashBlock // in ascending order of hash
}

// Combine returns the contents of the sub-chain of these hash blocks, in this order.
func Combine(blocks []*HashBlock) Contents {
	leaves := make([]common.Hash, len(blocks))
	for i, b := range blocks {
		leaves[i] = merkle.Leaf(b.Hash().Bytes())
	}
	return Contents{TxRoot: merkle.Root(leaves), TxCount: uint64(len(blocks))}
}

// CheckSubChain reports why the next beacon block, stamped with a time, could not make a sub-chain
// final. It checks no signature.
func (s *State) CheckSubChain(head *HashBlock, blocks []*HashBlock, at epoch.Time) error {
	combining := s.chain.Shards.Combining()
	if head.Shard != combining || len(blocks) == 0 || len(blocks) > s.chain.Shards.Creation() {
		return errors.New("a sub-chain is the combining shard's, with at most one hash block of each other shard")
	}
	if contents := Combine(blocks); !contents.Equal(&head.Contents) {
		return errors.New("the sub-chain's head does not describe its hash blocks")
	}
	if err := s.CheckHashBlock(head, at); err != nil {
		return err
	}
	seen := shard.Set(nil).With(combining)
	for i, b := range blocks {
		if seen.Has(b.Shard) || i > 0 && blocks[i-1].Hash().Cmp(b.Hash()) >= 0 {
			return errors.New("the hash blocks are not of distinct creation shards, in ascending order of hash")
		}
		seen = seen.With(b.Shard)
		if err := s.CheckHashBlock(b, at); err != nil {
			return fmt.Errorf("shard %d: %w", b.Shard, err)
		}
	}
	return nil
}

func (s *State) applySubChain(sub *SubChain, h *Header) error {
	if err := s.CheckSubChain(&sub.HashBlock, sub.Blocks, h.Time); err != nil {
		return err
	}
	h.SubChainHash = sub.Hash()
	s.finalise(&sub.HashBlock, h)
	for _, b := range sub.Blocks {
		s.finalise(b, h)
		h.TxCount, h.Gas = h.TxCount+b.TxCount, h.Gas+b.Gas
	}
	bySource := func(a, b *HashBlock) int { return cmp.Compare(a.Shard, b.Shard) }
	var sent []announcement
	for _, b := range slices.SortedFunc(slices.Values(sub.Blocks), bySource) {
		at := relaytx.Position{Height: h.Height, Source: b.Shard}
		sent = append(sent, announcement{relaytx.Notice{Position: at, Root: b.RelayRoot}, b.Destinations})
	}
	s.announce(sent...)
	return nil
}
