package archivist

import (
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

// Report is how a creation shard's archive is doing, and the node's part of it.
type Report struct {
	Shard  shard.ID
	Height shard.Height // its last final block
	// Sealed is the last block that is sealed, or Height when no transfer or credit waits.
	Sealed shard.Height
	// Past is how many blocks from before the archive began are not sealed yet.
	Past            shard.Height
	Segments, Bytes uint64

	Slots   int // that the node keeps
	Missing int // pieces of those that it lacks, or has not read since its start
	Spare   int // pieces of other slots, which it has for their new keepers or as a stand-in
	// Margin is how many pieces more than are needed the keepers in reach say that they have, of the thinnest segment.
	// It leaves out the last few rounds' segments, and is nil until there is an older one and the keepers have been heard.
	Margin *int
}

// Unsealed counts the blocks that wait for a seal, at both ends of the chain.
func (r *Report) Unsealed() shard.Height { return r.Past + r.Height - r.Sealed }

// Reports returns a report of each creation shard. Under protocol 1 all its blocks are unsealed.
func (a *Archivist) Reports() (reports []Report) {
	s := a.head.State()
	for _, r := range a.racks {
		report := Report{Shard: r.id, Height: s.Tips[r.id].Height}
		if s.Keepers != nil {
			r.report(&report)
		}
		reports = append(reports, report)
	}
	return reports
}

func (r *rack) report(report *Report) {
	r.follow()
	shelf := r.shelf(r.id)
	report.Sealed, report.Past, report.Segments, report.Bytes = shelf.Sealed, shelf.Past, shelf.Segments, shelf.Bytes
	if shelf.Data <= shelf.Sealed {
		report.Sealed = report.Height
	}
	report.Slots = r.own.Len()
	for i := range r.files {
		report.Missing += r.own.Without(r.files[i].has).Len()
		report.Spare += r.files[i].has.Without(r.own).Len()
	}
	if r.claims.mature[r.id] > 0 {
		if pieces := r.claims.tally(r.id).pieces; pieces == archive.Slots || r.claims.informed() {
			report.Margin = new(pieces - archive.Needed)
		}
	}
}

// Sizes counts the segments that the node holds as their signer, and those that it is getting pieces of.
func (a *Archivist) Sizes() (held, gathering int) {
	return len(a.holding.held), len(a.gatherer.gatherings)
}
