package chaintest

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// storedBlock is store.TxBlock, whose package cannot be imported here.
type storedBlock = struct {
	Final epoch.Height
	txchain.Block
}

// Stored returns a run of a shard's final blocks, as a storer has them.
func (n *Network) Stored(id shard.ID, first, last shard.Height) (blocks []*storedBlock) {
	for _, f := range n.Finals {
		for _, b := range f.Shards {
			if b.Header.Shard == id && first <= b.Header.Height && b.Header.Height <= last {
				blocks = append(blocks, &storedBlock{Final: f.Block.Height, Block: *b.Block()})
			}
		}
	}
	return blocks
}

// SealOf returns a shard's next seal, of some blocks that are said to start at a height, and its segment.
func (n *Network) SealOf(id shard.ID, first shard.Height, blocks []*storedBlock) (*archive.Seal, *archive.Coded) {
	var encoded [][]byte
	for _, b := range blocks {
		encoded = append(encoded, codec.Encode(b))
	}
	coded := archive.Code(archive.Pack(encoded))
	return &archive.Seal{
		Number: n.State.Shelves[id].Segments, First: first, Last: first + shard.Height(len(blocks)) - 1,
		Bytes: uint64(len(coded.Segment())), Root: coded.Root(),
	}, coded
}

// ProposeSeal is [Network.Propose] for a block that only seals.
func (n *Network) ProposeSeal(id shard.ID, seal *archive.Seal) *ShardBlock {
	parent := n.parent(id)
	result := must(txchain.BuildEmpty(parent))
	header := n.Lead(id, n.State.Tips[id].Round+1, result.Contents)
	header.Seal = seal
	return &ShardBlock{header, parent, result}
}

// Seal makes a seal of a run of a shard's blocks final, and returns its segment.
func (n *Network) Seal(id shard.ID, first, last shard.Height) *archive.Coded {
	seal, coded := n.SealOf(id, first, n.Stored(id, first, last))
	b := n.ProposeSeal(id, seal)
	n.Finalise(n.Body(b), b)
	return coded
}
