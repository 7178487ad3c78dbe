package archive

import (
	"encoding/binary"
	"errors"

	"github.com/dbscp/dbscp/shard"
)

const offsetBytes = 4

// Segment reads and codes what a seal stands for: the offset at which each block ends, as 4 bytes big-endian,
// and then the blocks. These are not the seal's own methods, since a hash block makes those public for good.
type Segment struct{ Seal }

// SegmentOf returns the segment that a seal stands for.
func SegmentOf(seal *Seal) *Segment { return &Segment{*seal} }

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
func (s *Segment) Unpack(segment []byte) ([][]byte, error) {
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
func (s *Segment) Whole() Span { return Span{0, int(s.Bytes)} }

// Offsets returns where the segment says where one of its blocks is.
func (s *Segment) Offsets(h shard.Height) Span {
	i := int(h - s.First)
	return Span{max(i-1, 0) * offsetBytes, (i + 1) * offsetBytes}
}

// Locate returns where a block is, given the bytes of its [Segment.Offsets].
func (s *Segment) Locate(h shard.Height, offsets []byte) (Span, error) {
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
