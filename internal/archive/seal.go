package archive

import (
	"encoding/binary"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/shard"
)

const (
	// FullBytes make a segment full, and so do MaxBlocks.
	FullBytes = 1 << 20
	MaxBlocks = 4096
	// MaxBytes bounds a segment. It has room for several of the largest blocks, so that sealing keeps up with them.
	MaxBytes = 8 << 20

	offsetBytes = 4
)

// Seal commits to a segment: a run of a shard's final blocks. Its bytes are the offset at which each block ends,
// as 4 bytes big-endian, and then the blocks.
type Seal struct {
	Number      uint64 // counts the shard's segments from 0, in the order of their sealing
	First, Last shard.Height
	Bytes       uint64
	Root        common.Hash // of the Merkle tree of its pieces
}

// Blocks returns how many blocks the segment has.
func (s *Seal) Blocks() int { return int(s.Last-s.First) + 1 }

// Has reports whether a block is in the segment.
func (s *Seal) Has(h shard.Height) bool { return s.First <= h && h <= s.Last }

func (s *Seal) full() bool { return s.Bytes >= FullBytes || s.Blocks() == MaxBlocks }

func (s *Seal) wellFormed() bool {
	return s.First > 0 && s.First <= s.Last && s.Last-s.First < MaxBlocks && s.Bytes > uint64(offsetBytes*s.Blocks()) && s.Bytes <= MaxBytes
}

// PackedBytes returns what a block of some length adds to a segment.
func PackedBytes(block int) int { return offsetBytes + block }

// Pack returns the segment of some blocks.
func Pack(blocks [][]byte) []byte {
	var offsets []byte
	end := offsetBytes * len(blocks)
	for _, block := range blocks {
		end += len(block)
		offsets = binary.BigEndian.AppendUint32(offsets, uint32(end))
	}
	segment := append(make([]byte, 0, end), offsets...)
	for _, block := range blocks {
		segment = append(segment, block...)
	}
	return segment
}

var errLayout = errors.New("the segment's offsets do not divide it into its blocks")

// Unpack is the inverse of [Pack]. The blocks share the segment's memory.
func (s *Seal) Unpack(segment []byte) ([][]byte, error) {
	if !s.wellFormed() || uint64(len(segment)) != s.Bytes {
		return nil, errLayout
	}
	blocks, end := make([][]byte, s.Blocks()), 0
	for i := range blocks {
		offsets := s.Offsets(s.First + shard.Height(i))
		span, err := s.Locate(s.First+shard.Height(i), segment[offsets.Start:offsets.End])
		if err != nil {
			return nil, err
		}
		blocks[i], end = segment[span.Start:span.End:span.End], span.End
	}
	if end != len(segment) {
		return nil, errLayout
	}
	return blocks, nil
}

// Span is a run of a segment's bytes.
type Span struct{ Start, End int }

// Whole returns the span of all the segment.
func (s *Seal) Whole() Span { return Span{0, int(s.Bytes)} }

// Offsets returns where the segment says where one of its blocks is.
func (s *Seal) Offsets(h shard.Height) Span {
	i := int(h - s.First)
	return Span{max(i-1, 0) * offsetBytes, (i + 1) * offsetBytes}
}

// Locate returns where a block is, given the bytes of its [Seal.Offsets].
func (s *Seal) Locate(h shard.Height, offsets []byte) (Span, error) {
	table := offsetBytes * s.Blocks()
	span := Span{table, int(binary.BigEndian.Uint32(offsets[len(offsets)-offsetBytes:]))}
	if h > s.First {
		span.Start = int(binary.BigEndian.Uint32(offsets))
	}
	if span.Start < table || span.Start >= span.End || uint64(span.End) > s.Bytes {
		return Span{}, errLayout
	}
	return span, nil
}
