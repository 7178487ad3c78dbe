package archivist

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// vouching is a member's checking of the seals that it is asked to vote for.
type vouching struct {
	*node
	follows func(shard.ID, common.Hash) bool
	checks  []*check
}

// check is that of one proposal's seal.
type check struct {
	segment
	header *hashchain.HashBlock
	block  common.Hash
	leader link.Peer
	sound  func()

	came  bool   // its segment has, and need not be fetched
	whole *whole // once it has passed
}

func segmentItem(s segment) wire.Item {
	return wire.Item{Kind: wire.SegmentItem, Shard: s.shard, Number: s.Number, Hash: codec.Hash("seal", &s.Seal)}
}

// Check calls sound, later, if a proposal's seal stands for the shard's final blocks, rightly coded. A storer finds
// that out from its own. Anyone else fetches the segment, and holds each block against the hash chain.
func (a *Archivist) Check(header *hashchain.HashBlock, leader link.Peer, sound func()) {
	v := a.vouching
	c := &check{segment: segmentOf(header.Shard, header.Seal), header: header, block: header.Hash(), leader: leader, sound: sound}
	v.prune()
	v.checks = append(v.checks, c)
	var own whole
	var err error
	v.host.Work(func() { own, err = v.local.whole(c.segment) }, func() {
		if err == nil {
			v.pass(c.segment, own)
			return
		}
		turn := v.rotation()
		v.peers.Fetch(segmentItem(c.segment), 0, func() bool { return v.awaiting(segmentItem(c.segment)) != nil }, func() []link.Peer {
			// The leader has it for certain, but would have to send it to every member.
			storers := peers.Rotate(slices.DeleteFunc(v.head.State().Current.Table.Storers(c.shard), v.peers.Away()), turn)
			return v.peers.Others(storers[:min(len(storers), 1)], []link.Peer{leader}, storers)
		})
	})
}

func (v *vouching) awaiting(item wire.Item) *check {
	for _, c := range v.checks {
		if !c.came && segmentItem(c.segment) == item && v.follows(c.shard, c.block) {
			return c
		}
	}
	return nil
}

// OnSegment takes a proposed segment that the node asked for.
func (a *Archivist) OnSegment(p *peers.Packet, m *wire.Segment) {
	v := a.vouching
	c := v.awaiting(m.Item)
	if c == nil || !v.peers.Expects(p, m.Item) {
		return
	}
	var coded *archive.Coded
	v.peers.VerifyAnswer(p, m.Item, func() (err error) {
		coded, err = c.Code(m.Data)
		return err
	}, func() {
		c.came = true
		var err error
		v.host.Bulk(func() { err = onChain(v.local.store, c.segment, m.Data) }, func() {
			switch {
			case errors.Is(err, disk.ErrNotFound): // the node has not filled in the hash chain that far, and cannot tell
			case err != nil:
				v.peers.Penalise(c.leader, fmt.Errorf("its seal is false: %w", err))
			default:
				v.local.coded.Add(c.segment, whole{Coded: coded})
				v.pass(c.segment, whole{Coded: coded})
			}
		})
	})
}

// onChain reports why a segment is not the final blocks that its seal names.
func onChain(chains *store.Store, s segment, data []byte) error {
	encoded, err := s.Unpack(data)
	if err != nil {
		return err
	}
	blocks, err := decodeBlocks(encoded)
	if err != nil {
		return err
	}
	return chains.CheckTxBlocks(s.shard, s.First, blocks)
}

// pass ends the checks of a segment, which rival proposals may share.
func (v *vouching) pass(s segment, w whole) {
	for _, c := range slices.Clone(v.checks) {
		if c.segment == s && c.whole == nil {
			c.came, c.whole = true, &w
			c.sound()
		}
	}
}

func (v *vouching) prune() {
	v.checks = slices.DeleteFunc(v.checks, func(c *check) bool { return !v.follows(c.shard, c.block) })
}

// Hold syncs the segment of a proposal that has passed its check to disk, unless it is made of the node's own blocks.
// Those of the shard's past do not count, as prune_epochs deletes them by the clock.
func (a *Archivist) Hold(block common.Hash) {
	for _, c := range a.vouching.checks {
		if c.block == block && c.whole != nil && (!c.whole.stored || c.Last <= a.shelf(c.shard).Past) {
			a.holding.take(c.segment, c.header.Epoch, c.whole.Segment())
		}
	}
}
