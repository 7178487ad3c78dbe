package archivist

import (
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

const (
	// readShare of a round is how long a reader waits for the pieces that have a block, before it also asks for any others.
	readShare = 4
	// censusRounds is how long keepers have to show their pieces.
	censusRounds = 3
)

// Block reads a sealed block from the few pieces that have it, or else by decoding. It returns false if the node
// knows of no seal of that block. Otherwise it tries for as long as the block is needed, and calls then later.
func (a *Archivist) Block(id shard.ID, h shard.Height, needed func() bool, then func(*store.TxBlock)) bool {
	seal := a.sealOf(id, h)
	if seal == nil {
		return false
	}
	s, patience := segmentOf(id, seal), a.head.RoundTime()/readShare
	a.gatherer.gather(s, s.Covering(s.Offsets(h)), patience, needed, func(piece pieceSource) {
		span, err := s.Locate(h, s.Read(s.Offsets(h), piece))
		if a.sound(s, err) {
			a.gatherer.gather(s, s.Covering(span), patience, needed, func(piece pieceSource) {
				data := s.Read(span, piece)
				a.decode(s, func() ([][]byte, error) { return [][]byte{data}, nil }, needed, func(blocks []*store.TxBlock) { then(blocks[0]) })
			})
		}
	})
	return true
}

// Segment is [Archivist.Block] for all the blocks of the segment that has one.
func (a *Archivist) Segment(id shard.ID, h shard.Height, needed func() bool, then func(*archive.Seal, []*store.TxBlock)) bool {
	seal := a.sealOf(id, h)
	if seal == nil {
		return false
	}
	s := segmentOf(id, seal)
	a.gatherer.gather(s, s.Covering(s.Whole()), a.head.RoundTime()/readShare, needed, func(piece pieceSource) {
		data := s.Read(s.Whole(), piece)
		a.decode(s, func() ([][]byte, error) { return s.Unpack(data) }, needed, func(blocks []*store.TxBlock) { then(seal, blocks) })
	})
	return true
}

// decode makes blocks of some of a segment's bytes, in a job.
func (a *Archivist) decode(s segment, split func() ([][]byte, error), needed func() bool, then func([]*store.TxBlock)) {
	var blocks []*store.TxBlock
	var err error
	a.host.Work(func() {
		var encoded [][]byte
		if encoded, err = split(); err == nil {
			blocks, err = decodeBlocks(encoded)
		}
	}, func() {
		if a.sound(s, err) && needed() {
			then(blocks)
		}
	})
}

func decodeBlocks(encoded [][]byte) (blocks []*store.TxBlock, err error) {
	blocks = make([]*store.TxBlock, len(encoded))
	for i := range encoded {
		if blocks[i], err = codec.Decode[store.TxBlock](encoded[i]); err != nil {
			return nil, err
		}
	}
	return blocks, nil
}

// sound reports whether a sealed segment could be read. Only a forged certificate makes one final that cannot.
func (a *Archivist) sound(s segment, err error) bool {
	if err != nil {
		a.host.Log().Error("a sealed segment does not have its blocks", "shard", s.shard, "segment", s.Number, "cause", err)
	}
	return err == nil
}

// Count asks every keeper for its pieces of a segment, and calls then later with how many proved right within a few
// rounds. It returns false if the node knows of no such seal.
func (a *Archivist) Count(id shard.ID, number uint64, then func(pieces int)) bool {
	seal, err := a.head.Store().Seal(id, number)
	if err != nil {
		return false
	}
	g, counted := a.gatherer.gathering(segmentOf(id, seal), true), false
	finish := func(pieceSource) {
		if !counted {
			counted = true
			then(g.have.Len())
		}
	}
	g.wants = append(g.wants, &want{archive.Every, func() bool { return !counted }, finish})
	a.gatherer.widen(g)
	a.host.After(censusRounds*a.head.RoundTime(), func() { finish(nil) })
	return true
}
