package catchup

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Answer returns the job that serves blocks, leaps or a snapshot.
func (cu *Catchup) Answer(item wire.Item) peers.Answer {
	return func() (wire.Message, error) {
		switch height := epoch.Height(item.Number); item.Kind {
		case wire.BlocksItem:
			return cu.readBlocks(height)
		case wire.PastItem:
			return cu.readPast(height)
		case wire.SnapshotItem:
			return cu.readSnapshot(height)
		}
		return cu.readLeaps(epoch.Number(item.Number))
	}
}

func (cu *Catchup) readBlocks(from epoch.Height) (wire.Message, error) {
	m := &wire.Blocks{}
	for bytes := 0; from > 0 && len(m.Blocks) < maxBlocksPerBatch && bytes < maxBatchBytes; {
		b, err := cu.head.Store().Block(from + epoch.Height(len(m.Blocks)))
		if err != nil {
			break
		}
		m.Blocks, bytes = append(m.Blocks, b), bytes+len(codec.Encode(b))
		if b.Opens != nil {
			break
		}
	}
	if len(m.Blocks) == 0 {
		return nil, disk.ErrNotFound
	}
	last, err := cu.head.Store().Decision(m.Blocks[len(m.Blocks)-1].Height)
	if err != nil {
		return nil, err
	}
	m.Last = *last
	return m, nil
}

func (cu *Catchup) readPast(from epoch.Height) (_ wire.Message, err error) {
	m := &wire.Past{}
	for h, bytes := from, 0; h > 0 && len(m.Blocks) < maxBlocksPerBatch && bytes < maxBatchBytes; h-- {
		b, err := cu.head.Store().Block(h)
		if err != nil || h < from && b.Opens != nil {
			break
		}
		m.Blocks, bytes = append(m.Blocks, b), bytes+len(codec.Encode(b))
	}
	if len(m.Blocks) == 0 {
		return nil, disk.ErrNotFound
	}
	first := m.Blocks[0]
	if first.Opens != nil {
		state, err := cu.head.Store().Snapshot(first.Epoch + 1)
		if err != nil {
			return nil, err
		}
		m.State = codec.Encode(state)
	}
	m.Keys, err = cu.head.Store().Reveals(first.Epoch, func(cert.Member) bool { return true })
	return m, err
}

func (cu *Catchup) readLeaps(from epoch.Number) (wire.Message, error) {
	m := &wire.Leaps{}
	for bytes := 0; len(m.Leaps) < maxLeapsPerBatch && bytes < maxBatchBytes; {
		leap, err := cu.head.Store().Leap(from + epoch.Number(len(m.Leaps)))
		if err != nil {
			break
		}
		m.Leaps, bytes = append(m.Leaps, leap), bytes+len(codec.Encode(leap))
	}
	if len(m.Leaps) == 0 {
		return nil, disk.ErrNotFound
	}
	return m, nil
}

func (cu *Catchup) readSnapshot(h epoch.Height) (wire.Message, error) {
	b, err := cu.head.Store().Block(h)
	if err != nil || b.Opens == nil {
		return nil, disk.ErrNotFound
	}
	opening, err := cu.head.Store().Decided(&b.Header)
	if err != nil {
		return nil, err
	}
	state, err := cu.head.Store().Snapshot(b.Epoch + 1)
	if err != nil {
		return nil, err
	}
	return &wire.Snapshot{Opening: *opening, Body: b.Body, State: codec.Encode(state)}, nil
}
