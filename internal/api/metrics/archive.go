package metrics

import "github.com/dbscp/dbscp/internal/engine"

func (s scrape) archive(report *engine.Report) {
	for _, r := range report.Archive {
		if r.Margin != nil {
			s.labelled("archive_margin", "Pieces of each shard's segments that keepers say they have, above the 128 that rebuild one.", "shard", r.Shard, float64(*r.Margin))
		}
		s.labelled("archive_unsealed_blocks", "Final blocks of each shard that wait to be sealed into the archive.", "shard", r.Shard, float64(r.Unsealed()))
		s.labelled("archive_bytes", "Bytes of each shard's sealed segments, before coding.", "shard", r.Shard, float64(r.Bytes))
		s.labelled("archive_slots", "Slots of each shard's 256 that this node keeps.", "shard", r.Shard, float64(r.Slots))
		s.labelled("archive_missing_pieces", "Pieces of its slots that this node lacks.", "shard", r.Shard, float64(r.Missing))
		s.labelled("archive_spare_pieces", "Pieces that this node keeps until other keepers have them.", "shard", r.Shard, float64(r.Spare))
	}
}
