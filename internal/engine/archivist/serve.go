package archivist

import (
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// One small piece can cost the coding of a whole segment, so all peers together get so many bytes coded in a second.
// Validators that ask for a segment which is not released yet have a ration of their own.
const (
	codedBytesPerSecond = 48 << 20
	codedBytesAtLeast   = 64 << 10
)

type rations struct{ urgent, other *rate.Limiter }

func newRations() rations {
	return rations{rate.NewLimiter(codedBytesPerSecond, codedBytesPerSecond), rate.NewLimiter(codedBytesPerSecond, codedBytesPerSecond)}
}

// Answer returns the job that serves pieces or a proposed segment, or nil if the node has none.
func (a *Archivist) Answer(p *peers.Packet, item wire.Item) peers.Answer {
	if int(item.Shard) >= len(a.head.State().Shelves) {
		return nil
	}
	if item.Kind == wire.SegmentItem {
		return a.answerSegment(item)
	}
	ration, now := a.coding.other, a.host.Now()
	if a.peers.IsValidator(p.From) && item.Number >= a.claims.tally(item.Shard).released {
		ration = a.coding.urgent
	}
	return func() (wire.Message, error) {
		seal, err := a.local.store.Seal(item.Shard, item.Number)
		if err != nil {
			return nil, err
		}
		mayCode := func() bool { return ration.AllowN(now, int(max(seal.Bytes, codedBytesAtLeast))) }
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
