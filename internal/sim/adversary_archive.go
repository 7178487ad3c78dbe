package sim

import (
	"math"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func archiveAdversaries() []adversary {
	return []adversary{
		&pieceForger{}, &pieceForger{}, boaster{}, boaster{}, silentKeeper{},
		&falseSealer{lie: wrongRoot}, &falseSealer{lie: wrongBlock}, &falseSealer{lie: wrongOrder},
		&falseSealer{lie: wrongBlock, withholds: true}, &falseSealer{withholds: true},
	}
}

// pieceForger keeps its slots and says so, but serves pieces that are not the segment's.
type pieceForger struct {
	passive
	forged int
}

func (f *pieceForger) tamper(p *puppet, message wire.Message) bool {
	if m, isPieces := message.(*wire.Pieces); isPieces {
		f.forged++
		forgePiece(p.run, m)
	}
	return true
}

// act has the forger forgiven, so that it is asked again.
func (*pieceForger) act(p *puppet) { p.run.Pardon(p.Peer) }

func forgePiece(r *run, m *wire.Pieces) {
	switch piece := pick(r, m.Pieces); r.Rand.IntN(4) {
	case 0:
		piece.Path[r.Rand.IntN(len(piece.Path))][0]++
	case 1:
		piece.Data = append(piece.Data, 0)
	default:
		piece.Data[r.Rand.IntN(len(piece.Data))]++
	}
}

// boaster says that it has every piece of every segment, sealed or not, and serves none.
type boaster struct{ passive }

func (boaster) tamper(p *puppet, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Kept:
		m.Claims = nil
		for id := range shard.ID(p.run.chain.Shards.Creation()) {
			m.Claims = append(m.Claims, wire.Claim{Shard: id, Segments: math.MaxUint64, Slots: archive.Every})
		}
	case *wire.Pieces:
		return false
	}
	return true
}

// silentKeeper votes, and so is never drawn anew for absence, but gives no receipt and no piece.
type silentKeeper struct{ passive }

func (silentKeeper) tamper(_ *puppet, message wire.Message) bool {
	switch message.(type) {
	case *wire.Kept, *wire.Pieces:
		return false
	}
	return true
}

// falseSealer leads a sound block with a seal of its own, whenever its engine would seal.
type falseSealer struct {
	byHand
	lie       func(p *puppet, blocks []*store.TxBlock) (root common.Hash) // may change the blocks, and returns what to add to their root
	withholds bool                                                        // the segment

	replaced map[common.Hash]bool   // whether it has led another block for each of the engine's
	segments map[common.Hash][]byte // by the hash of their seal
}

func wrongRoot(*puppet, []*store.TxBlock) common.Hash { return common.Hash{1} }

// wrongBlock leaves out a block's transfers and credits, or gives it another's.
func wrongBlock(p *puppet, blocks []*store.TxBlock) (_ common.Hash) {
	b := pick(p.run, blocks)
	if len(b.Transactions)+len(b.Bundles) > 0 {
		b.Block = txchain.Block{}
	} else {
		b.Transactions = [][]byte{pick(p.run, p.run.wallets.signed).Raw}
	}
	return
}

func wrongOrder(_ *puppet, blocks []*store.TxBlock) (_ common.Hash) {
	if slices.Reverse(blocks); len(blocks) == 1 {
		blocks[0].Final--
	}
	return
}

func (f *falseSealer) tamper(p *puppet, message wire.Message) bool {
	switch message.(type) {
	case *wire.Segment, *wire.Pieces:
		return !f.withholds
	}
	own := proposed(message)
	if own == nil || own.Seal == nil {
		return true
	}
	if f.replaced == nil {
		f.replaced, f.segments = map[common.Hash]bool{}, map[common.Hash][]byte{}
	}
	if _, seen := f.replaced[own.Hash()]; !seen {
		f.replaced[own.Hash()] = f.offend(p, own)
	}
	return !f.replaced[own.Hash()]
}

func (f *falseSealer) offend(p *puppet, own *hashchain.HashBlock) bool {
	s, d, seal := p.Engine().State(), p.draft(own.Shard), *own.Seal
	if d == nil || !s.Extends(own) {
		return false
	}
	result, err := txchain.Build(d.parent, d.bundles, d.txs)
	if err != nil {
		result, err = txchain.BuildEmpty(d.parent)
		p.run.must(err)
	}
	var blocks []*store.TxBlock
	for h := seal.First; h <= seal.Last; h++ {
		blocks = append(blocks, new(p.run.audit.block(own.Shard, h).TxBlock))
	}
	var offset common.Hash
	if f.lie != nil {
		offset = f.lie(p, blocks)
	}
	var encoded [][]byte
	for _, b := range blocks {
		encoded = append(encoded, codec.Encode(b))
	}
	data := archive.Pack(encoded)
	seal.Bytes, seal.Root = uint64(len(data)), archive.Code(data).Root()
	seal.Root[0] += offset[0]
	f.segments[codec.Hash("seal", &seal)] = data

	header := s.SignHashBlock(own.Shard, own.Round, s.Head.Height, own.Time+1, result.Contents, p.voice().signer)
	header.Seal = &seal
	f.lead(p, s, header, result, d.parent.Tree, p.run.Nodes)
	return true
}

func (f *falseSealer) hear(p *puppet, from link.Peer, message wire.Message) bool {
	if m, isGet := message.(*wire.Get); isGet && f.segments[m.Hash] != nil {
		if !f.withholds {
			p.send(&wire.Segment{Item: m.Item, Data: f.segments[m.Hash]}, from)
		}
		return false
	}
	return f.byHand.hear(p, from, message)
}

// act has the sealer forgiven, so that it is heard again.
func (*falseSealer) act(p *puppet) { p.run.Pardon(p.Peer) }
