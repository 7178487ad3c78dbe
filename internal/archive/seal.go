package archive

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/shard"
)

const (
	// FullBytes make a segment full, and so do MaxBlocks.
	FullBytes = 1 << 20
	MaxBlocks = 4096
	// MaxBytes bounds a segment. It has room for several of the largest blocks, so that sealing keeps up with them.
	MaxBytes = 8 << 20
)

// Seal commits to a segment: a run of a shard's final blocks. See [Segment] for its bytes.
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
