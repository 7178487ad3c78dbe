package archivist

import (
	"time"

	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// One small piece can cost the coding of a whole segment. So there is a ration of coded bytes for each peer, one for all
// validators, and one for all others. A small segment is no dearer than any other answer, and is free.
const (
	codedBytesEach     = 2 * archive.MaxBytes // in a second
	codedBytesTogether = 4 * codedBytesEach
	freeCodedBytes     = 64 << 10
	rationedPeers      = 1024
)

type rations struct {
	each                  lru.BasicLRU[link.Peer, *rate.Limiter]
	validators, strangers *rate.Limiter
}

func newRation(bytesPerSecond int) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(bytesPerSecond), bytesPerSecond)
}

func newRations() rations {
	return rations{lru.NewBasicLRU[link.Peer, *rate.Limiter](rationedPeers), newRation(codedBytesTogether), newRation(codedBytesTogether)}
}

// of returns the test, for a job, of whether a segment of some length may be coded for a peer.
func (r *rations) of(peer link.Peer, validator bool, now time.Time) func(bytes uint64) bool {
	own, known := r.each.Get(peer)
	if !known {
		own = newRation(codedBytesEach)
		r.each.Add(peer, own)
	}
	shared := r.strangers
	if validator {
		shared = r.validators
	}
	return func(bytes uint64) bool {
		return bytes <= freeCodedBytes || own.AllowN(now, int(bytes)) && shared.AllowN(now, int(bytes))
	}
}

// Answer returns the job that serves pieces or a proposed segment, or nil if the node has none.
func (a *Archivist) Answer(p *peers.Packet, item wire.Item) peers.Answer {
	if int(item.Shard) >= len(a.head.State().Shelves) {
		return nil
	}
	if item.Kind == wire.SegmentItem {
		return a.answerSegment(item)
	}
	ration := a.coding.of(p.From, a.peers.IsValidator(p.From), a.host.Now())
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
