package archivist

import (
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// strangersCodings is how many segments a second are coded afresh for all nodes without a seat together.
// One small piece can cost the coding of a whole segment.
const strangersCodings = 16

func newStrangersRation() *rate.Limiter { return rate.NewLimiter(strangersCodings, strangersCodings) }

// Answer returns the job that serves pieces or a proposed segment, or nil if the node has none.
func (a *Archivist) Answer(p *peers.Packet, item wire.Item) peers.Answer {
	if int(item.Shard) >= len(a.head.State().Shelves) {
		return nil
	}
	if item.Kind == wire.SegmentItem {
		return a.answerSegment(item)
	}
	validator, now := a.peers.IsValidator(p.From), a.host.Now()
	return func() (wire.Message, error) {
		seal, err := a.local.store.Seal(item.Shard, item.Number)
		if err != nil {
			return nil, err
		}
		mayCode := func() bool { return validator || a.strangers.AllowN(now, 1) }
		pieces := a.local.pieces(segment{item.Shard, *seal}, archive.SlotSet(item.Hash), archive.Needed, mayCode)
		if len(pieces) == 0 {
			return nil, disk.ErrNotFound
		}
		return &wire.Pieces{Item: item, Pieces: pieces}, nil
	}
}

func (a *Archivist) answerSegment(item wire.Item) peers.Answer {
	if d := a.drafts[item.Shard]; d.ready != nil && segmentItem(segment{d.id, *d.ready}) == item {
		return peers.Ready(&wire.Segment{Item: item, Data: d.coded.Segment()})
	}
	for _, c := range a.vouching.checks {
		if c.whole != nil && segmentItem(c.segment) == item {
			return peers.Ready(&wire.Segment{Item: item, Data: c.whole.Segment()})
		}
	}
	return nil
}
