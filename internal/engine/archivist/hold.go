package archivist

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/engine/host"
)

// holding is the segments whose seals the node signed, a file for each. A final one stays until it is released,
// and a losing one not at all.
type holding struct {
	*node
	claims *claims
	held   []*heldSegment
}

type heldSegment struct {
	segment
	epoch epoch.Number // of the node's last vote for it
	final bool
}

func (h *holding) load() error {
	return host.EachFile(h.local.held, heldPrefix, func(name string) error {
		file, err := readFile[heldFile](h.local.held, name)
		if err == nil {
			h.held = append(h.held, &heldSegment{segment: segmentOf(file.Shard, &file.Seal), epoch: file.Epoch})
		}
		return err
	})
}

func (h *holding) take(s segment, e epoch.Number, data []byte) {
	i := slices.IndexFunc(h.held, func(held *heldSegment) bool { return held.segment == s })
	if i >= 0 && h.held[i].epoch >= e {
		return
	}
	file := codec.Encode(&heldFile{s.shard, s.Seal, e, data})
	switch {
	case !h.host.Write("a held segment", func() error { return h.local.held.Put(s.heldName(), file, true) }):
	case i >= 0:
		h.held[i].epoch = e
	default:
		h.held = append(h.held, &heldSegment{segment: s, epoch: e})
	}
}

func (h *holding) sweep() {
	h.held = slices.DeleteFunc(h.held, func(held *heldSegment) bool {
		return h.done(held) && h.host.Write("the held segments", func() error { return h.local.held.Delete(held.heldName()) })
	})
}

func (h *holding) done(held *heldSegment) bool {
	if held.Number >= h.shelf(held.shard).Segments {
		return held.epoch < h.head.State().Current.Number // no block of a past epoch becomes final
	}
	if !held.final {
		seal, err := h.head.Store().Seal(held.shard, held.Number)
		if held.final = err == nil && *seal == held.Seal; !held.final {
			return err == nil // or it has not been filled in yet
		}
	}
	return held.Number < h.claims.tally(held.shard).released
}
