package wire

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Kind is a kind of [Item].
type Kind uint8

// The kinds of item, each with the fields that name one and the message that answers.
const (
	ProposedBody  Kind = iota // Hash: a [Body]
	WitnessedBody             // Hash: a [Body] with its witness
	FinalBody                 // Shard, Number (the shard's height), Hash: a [Body]
	CertifiedItem             // Hash: a [Certified]
	BundleItem                // Shard (the destination), Number (the beacon height), Source: a [Bundle]
	BlockItem                 // Number (the height), Hash: a [Block] that may not be final
	BlocksItem                // Number (the first height): [Blocks]
	LeapsItem                 // Number (the first epoch to leap from): [Leaps]
	SnapshotItem              // Number (the height of a block that opens an epoch): a [Snapshot]
	PastItem                  // Number (the highest height): [Past]
	ChunkItem                 // Shard, Number (the shard's height), Hash (the first key): a [Chunk]
	SegmentItem               // Shard, Number (the segment's), Hash (of a proposed seal): a [Segment]
	PiecesItem                // Shard, Number (the segment's), Hash (a set of slots): [Pieces]
)

// Item names something that a node can ask a peer for.
type Item struct {
	Kind          Kind
	Shard, Source shard.ID
	Number        uint64
	Hash          common.Hash
}

// CertifiedNamed returns the item of a certified block.
func CertifiedNamed(hash common.Hash) Item { return Item{Kind: CertifiedItem, Hash: hash} }

// Get asks for an item.
type Get struct{ Item }

// Lacks says that the sender cannot serve an item now, so that the asker need not wait.
type Lacks struct{ Item }

// Body is a tx block.
type Body struct {
	Item    Item
	Block   txchain.Block
	Hints   []transfer.Hint
	Witness []byte
}

// Ask is a leader's proposal with what one receiver needs to execute it: the outline for a storer, or a member of
// the combining shard; and for any other the body, or the name of a storer that will send it.
type Ask struct {
	Proposal
	Vote   bool
	Body   *Body       `rlp:"nil"` // with its witness
	Feeder link.Peer   // or zero
	Feeds  []link.Peer // those to whom this storer is to send the body
}

// Bundle is a final bundle, pushed or pulled.
type Bundle struct{ relaytx.Bundle }

// Needs implements [Anchored].
func (m *Bundle) Needs() epoch.Height { return m.Final }

// Block is a beacon block that a quorum has named.
type Block struct{ hashchain.Block }

// Blocks is consecutive final blocks of one epoch. Each carries its parent's decision.
type Blocks struct {
	Blocks []*hashchain.Block
	Last   hashchain.Decision
}

// Leaps is consecutive leaps.
type Leaps struct{ Leaps []*proof.Leap }

// Snapshot is the beacon state at the start of an epoch, and the block that opened it.
type Snapshot struct {
	Opening proof.Decided
	Body    hashchain.Body
	State   []byte
}

// Past is consecutive final blocks of one epoch in descending order, which their hashes alone prove.
type Past struct {
	Blocks []*hashchain.Block
	Keys   []*cert.Reveal // of their epoch
	State  []byte         // after the first block, if that opens an epoch
}

// Chunk is a proved run of a shard's accounts.
type Chunk struct {
	Item    Item
	Witness []byte
}
