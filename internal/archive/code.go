package archive

import (
	"errors"
	"sync"

	"github.com/ethereum/go-ethereum/common"
	"github.com/klauspost/reedsolomon"

	"github.com/dbscp/dbscp/internal/base/merkle"
)

const (
	// pieceUnit divides a piece's length, as the code demands.
	pieceUnit = 64
	pathDepth = 8
)

// code is Leopard's systematic Reed-Solomon code over GF(2^8), whose work grows with the logarithm of the number
// of pieces. Its output is a format, which a test pins. It is safe for concurrent use.
var code = sync.OnceValue(func() reedsolomon.Encoder {
	encoder, err := reedsolomon.New(Needed, Slots-Needed, reedsolomon.WithLeopardGF(true), reedsolomon.WithInversionCache(false))
	if err != nil {
		panic(err) // the arguments are constants
	}
	return encoder
})

// Piece is one slot's part of a segment, with its path to the seal's root.
type Piece struct {
	Slot Slot
	Data []byte
	Path [pathDepth]common.Hash
}

func pieceBytes(segment int) int {
	const unit = Needed * pieceUnit
	return (segment + unit - 1) / unit * pieceUnit
}

// KeptBytes returns the room that so many of a segment's pieces take, with their paths.
func (s *Segment) KeptBytes(pieces int) uint64 {
	return uint64(pieces * (pieceBytes(int(s.Bytes)) + pathDepth*common.HashLength))
}

// Proves reports whether a piece is the segment's.
func (s *Segment) Proves(p *Piece) bool {
	root, ok := merkle.Path{Index: uint64(p.Slot), Size: Slots, Hashes: p.Path[:]}.Root(merkle.Leaf(p.Data))
	return ok && root == s.Root && len(p.Data) == pieceBytes(int(s.Bytes))
}

// Covering returns the slots whose pieces have a span of the segment as it is.
func (s *Segment) Covering(span Span) SlotSet {
	size := pieceBytes(int(s.Bytes))
	return Run(span.Start/size, (span.End+size-1)/size)
}

// Read returns a span of the segment, from the pieces of the slots that cover it.
func (s *Segment) Read(span Span, piece func(Slot) *Piece) []byte {
	size := pieceBytes(int(s.Bytes))
	var data []byte
	for slot := range s.Covering(span).All() {
		data = append(data, piece(slot).Data...)
	}
	return data[span.Start%size:][:span.End-span.Start]
}

// Coded is a segment with all its pieces. It never changes.
type Coded struct {
	segment []byte
	pieces  [][]byte
	tree    *merkle.Tree
}

// Code cuts a segment, which is not empty, into pieces. Zeros fill the last of those that have it as it is.
func Code(segment []byte) *Coded {
	size := pieceBytes(len(segment))
	all := make([]byte, Slots*size)
	c := &Coded{segment: all[:copy(all, segment):len(segment)], pieces: make([][]byte, Slots)}
	for i := range c.pieces {
		c.pieces[i] = all[i*size : (i+1)*size : (i+1)*size]
	}
	if err := code().Encode(c.pieces); err != nil {
		panic(err) // it refuses only pieces of the wrong number or length
	}
	leaves := make([]common.Hash, Slots)
	for i, piece := range c.pieces {
		leaves[i] = merkle.Leaf(piece)
	}
	c.tree = merkle.NewTree(leaves)
	return c
}

// Segment returns what was coded.
func (c *Coded) Segment() []byte { return c.segment }

// Root returns what a seal of the segment commits to.
func (c *Coded) Root() common.Hash { return c.tree.Root() }

// Piece returns the piece of a slot.
func (c *Coded) Piece(slot Slot) *Piece {
	return &Piece{slot, c.pieces[slot], [pathDepth]common.Hash(c.tree.Prove(int(slot)).Hashes)}
}

// ErrOtherSegment is the error for bytes that a seal does not stand for.
var ErrOtherSegment = errors.New("the segment is not the one that the seal stands for")

// Code is [Code] for what is said to be the seal's segment.
func (s *Segment) Code(segment []byte) (*Coded, error) {
	if !s.wellFormed() || uint64(len(segment)) != s.Bytes {
		return nil, ErrOtherSegment
	}
	if c := Code(segment); c.Root() == s.Root {
		return c, nil
	}
	return nil, ErrOtherSegment
}

// Rebuild decodes a segment from [Needed] or more of its pieces, which the seal has proved.
func (s *Segment) Rebuild(pieces []*Piece) (*Coded, error) {
	parts := make([][]byte, Slots)
	for _, p := range pieces {
		parts[p.Slot] = p.Data
	}
	if err := code().ReconstructData(parts); err != nil {
		return nil, err
	}
	return s.Code(s.Read(s.Whole(), func(slot Slot) *Piece { return &Piece{Data: parts[slot]} }))
}
