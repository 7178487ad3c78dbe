package archivist

import (
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Answer returns the job that serves pieces or a proposed segment, or nil if the node has none.
func (a *Archivist) Answer(p *peers.Packet, item wire.Item) peers.Answer {
	if int(item.Shard) >= len(a.head.State().Shelves) {
		return nil
	}
	if item.Kind == wire.SegmentItem {
		return a.answerSegment(item)
	}
	ration := a.coding.of(p.From, item.Shard)
	return func() (wire.Message, error) {
		seal, err := a.local.store.Seal(item.Shard, item.Number)
		if err != nil {
			return nil, err
		}
		mayCode := func() bool { return ration(seal.Bytes) }
		pieces := a.local.pieces(segmentOf(item.Shard, seal), archive.SlotSet(item.Hash), archive.Needed, mayCode)
		if len(pieces) == 0 {
			return nil, disk.ErrNotFound
		}
		return &wire.Pieces{Item: item, Pieces: pieces}, nil
	}
}

func (a *Archivist) answerSegment(item wire.Item) peers.Answer {
	if d := a.drafts[item.Shard]; d.ready != nil && segmentItem(segmentOf(d.id, d.ready)) == item {
		return peers.Ready(&wire.Segment{Item: item, Data: d.coded.Segment()})
	}
	for _, c := range a.vouching.checks {
		if c.whole != nil && segmentItem(c.segment) == item {
			return peers.Ready(&wire.Segment{Item: item, Data: c.whole.Segment()})
		}
	}
	return nil
}
