package beacon

import (
	"encoding/binary"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

const ballotBytes = arena.StepBytes + arena.HashBytes

// block is an arena's block, and a beacon block that stands for it before Caravel.
type block struct {
	*arena.Block
	native *hashchain.Block
	hash   common.Hash
}

func newBlock(b *arena.Block) block {
	native := &hashchain.Block{}
	binary.BigEndian.PutUint64(native.BodyHash[:], b.Hash)
	return block{b, native, native.Hash()}
}

type bid struct{ priority caravel.Priority }

type proposal struct {
	block
	index    hashchain.Index
	priority caravel.Priority
}

type vote struct{ hashchain.Ballot }

type quorum struct {
	*hashchain.Quorum
	validators int
}

type getBlock struct{ hash common.Hash }

func (block) Bytes() int      { return arena.BlockBytes + arena.VRFBytes }
func (bid) Bytes() int        { return arena.StepBytes + arena.VRFBytes }
func (p proposal) Bytes() int { return p.block.Bytes() + ballotBytes + arena.VRFBytes + arena.BLSBytes }
func (*vote) Bytes() int      { return ballotBytes + arena.BLSBytes }
func (q quorum) Bytes() int   { return ballotBytes + arena.CertificateBytes(q.validators) }
func (getBlock) Bytes() int   { return ballotBytes }
