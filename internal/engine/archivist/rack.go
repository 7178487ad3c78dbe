package archivist

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

const (
	// A rack goes round its segments, looking at maxVisits in a round and working on maxTending at once.
	// The newest few come first, and besides those.
	maxVisits      = 4096
	maxTending     = 2
	newestSegments = 4
	// pullShare of a round is how long a keeper gives the storers to hear of a seal.
	pullShare = 4
	// A keeper rebuilds the pieces that have not come after pullRounds, and turns to other segments after tendRounds.
	pullRounds = 2
	tendRounds = 16
)

// rack is the node's pieces of one shard, in a file for each segment. It keeps bringing each file to what it should
// have: the node's own slots, those that it stands in for, and any others until their keepers say that they have them.
type rack struct {
	*node
	id       shard.ID
	claims   *claims
	gatherer *gatherer
	blank    bool // there was no file at the start

	keepers *archive.Keepers
	own     archive.SlotSet // under those
	files   []file          // by segment
	tending []tending

	next, visits int // the segment that is to be looked at next, and how many more in this round

	scrubbed  int // files that have been read again in this pass
	scrubbing time.Time

	claimed []wire.Claim
	changed bool // since those were worked out
}

// file is what the node knows of one of its files.
type file struct {
	has     archive.SlotSet // nothing, until it has been read
	unread  bool            // since the start, or since its turn came again
	damaged bool            // so it is written anew, even if it has all that it should
}

type tending struct {
	segment int
	since   time.Time
}

// follow takes up a new epoch's slots, and new segments.
func (r *rack) follow() {
	s := r.head.State()
	if r.keepers != s.Keepers {
		r.keepers, r.own = s.Keepers, archive.SlotSet{}
		if m, seated := s.Current.Table.Run(r.host.Self()); seated {
			r.own = s.Keepers.Slots(r.id, s.Current.Table[m].Address)
		} else if v := s.Registry.Run(r.host.Self()); v != nil {
			r.own = s.Keepers.Slots(r.id, v.Address)
		}
	}
	sealed := int(r.shelf(r.id).Segments)
	if len(r.files) >= sealed || r.blank && len(r.files) == 0 && r.own.Empty() {
		return
	}
	for len(r.files) < sealed {
		r.files = append(r.files, file{unread: !r.blank})
	}
	r.host.After(r.head.RoundTime()/pullShare, func() { r.visitNewest(sealed) })
}

func (r *rack) tick() {
	r.follow()
	r.tending = slices.DeleteFunc(r.tending, func(t tending) bool { return r.elapsed(t.since, tendRounds*r.head.RoundTime()) })
	r.scrub()
	r.visits = min(len(r.files), maxVisits)
	r.tend()
}

// scrub has every file read again once a term, or once an epoch if a file in each round does that.
func (r *rack) scrub() {
	rules := r.head.Chain()
	if r.scrubbed == len(r.files) && r.elapsed(r.scrubbing, rules.EpochTime.Duration()) {
		r.scrubbed, r.scrubbing = 0, r.host.Now()
	}
	rounds := max(rules.Term*uint64(rules.EpochTime)/uint64(rules.RoundTime), 1)
	for due := 1 + uint64(len(r.files))/rounds; due > 0 && r.scrubbed < len(r.files); due, r.scrubbed = due-1, r.scrubbed+1 {
		if f := &r.files[r.scrubbed]; !f.has.Empty() {
			f.unread = true
		}
	}
}

func (r *rack) tend() {
	for ; r.visits > 0 && len(r.tending) < maxTending; r.visits-- {
		r.next %= len(r.files)
		r.visit(r.next)
		r.next++
	}
}

func (r *rack) visitNewest(sealed int) {
	for n := max(sealed-newestSegments, 0); n < sealed && len(r.tending) < maxTending+newestSegments; n++ {
		r.visit(n)
	}
}

// visit sets about whatever a segment's file needs.
func (r *rack) visit(n int) {
	f := r.files[n]
	if !f.unread && (r.due(n) == f.has && !f.damaged || r.peers.Behind()) {
		return
	}
	if slices.ContainsFunc(r.tending, func(t tending) bool { return t.segment == n }) {
		return
	}
	seal, err := r.head.Store().Seal(r.id, uint64(n))
	if err != nil {
		return // the hash chain has not been filled in that far
	}
	t := tending{n, r.host.Now()}
	if r.tending = append(r.tending, t); f.unread {
		r.inspect(t, segmentOf(r.id, seal))
	} else {
		r.fetch(t, segmentOf(r.id, seal))
	}
}

// due returns the slots that a segment's file should have.
func (r *rack) due(n int) archive.SlotSet {
	slots, has := r.own, r.files[n].has
	if aged := r.shelf(r.id).Aged; uint64(n) < aged[1] && r.claims.stalled(r.id) {
		for terms := 1; terms <= archive.StandIns && uint64(n) < aged[terms]; terms++ {
			for slot := range r.claims.tally(r.id).lacking[terms].All() {
				if r.own.Has(archive.StandIn(slot, terms)) {
					slots.Add(slot)
				}
			}
		}
	}
	// A faulty successor claims at once, while an honest one may take long to rebuild what a faulty one withholds. So
	// nearly all the keepers must have the segment too, or draws made in quick succession would lose pieces faster than they
	// come back. Stand-ins do not count here, as faulty ones would answer for every slot that is being rebuilt.
	for slot := range has.Without(slots).All() {
		if t := r.claims.tally(r.id); !r.head.Live() || min(t.confirmed[slot], t.handed) <= uint64(n) {
			slots.Add(slot)
		}
	}
	return slots
}

// finish ends some work, and reports whether it had not been given up.
func (r *rack) finish(t tending) bool {
	before := len(r.tending)
	r.tending = slices.DeleteFunc(r.tending, func(other tending) bool { return other == t })
	return len(r.tending) < before
}

func (r *rack) inspect(t tending, s segment) {
	var has archive.SlotSet
	var err error
	r.host.Work(func() { has, err = r.local.inspect(s) }, func() {
		if !r.finish(t) {
			return
		}
		damaged := err != nil && (!r.files[t.segment].has.Empty() || !errors.Is(err, disk.ErrNotFound))
		if damaged {
			r.host.Log().Warn("a file of the archive is damaged or gone, and will be rebuilt", "file", keptName(r.id, s.Number), "cause", err)
		}
		r.set(t.segment, has)
		r.files[t.segment].damaged = damaged
		r.visit(t.segment)
		r.tend()
	})
}

func (r *rack) set(n int, has archive.SlotSet) {
	r.files[n], r.changed = file{has: has}, r.changed || has != r.files[n].has
}

// fetch gets the pieces that a file should have, from itself as far as it has them, and writes it anew.
func (r *rack) fetch(t tending, s segment) {
	slots := r.due(t.segment)
	asked, small := slots, s.Bytes <= s.KeptBytes(slots.Len())
	if small {
		asked = s.Covering(s.Whole())
	}
	r.gatherer.gather(s, asked, pullRounds*r.head.RoundTime(), func() bool { return slices.Contains(r.tending, t) }, func(piece pieceSource) {
		r.finish(t)
		defer r.tend()
		if slots != r.due(t.segment) {
			return // what it would drop may be due again
		}
		kept, name := keptFile{Slots: slots}, keptName(r.id, s.Number)
		if small {
			kept.Whole = s.Read(s.Whole(), piece)
		} else {
			for slot := range slots.All() {
				kept.Pieces = append(kept.Pieces, piece(slot))
			}
		}
		if r.host.Write("pieces of the archive", func() error {
			if slots.Empty() {
				return r.local.kept.Delete(name)
			}
			return r.local.kept.Put(name, codec.Encode(&kept), true)
		}) {
			r.set(t.segment, slots)
		}
	})
}

// claim returns what the node can say that it has: for each slot, the segments before the first that it lacks.
func (r *rack) claim() []wire.Claim {
	if !r.changed {
		return r.claimed
	}
	var claims []wire.Claim
	unbroken := archive.Every
	for n := 0; !unbroken.Empty(); n++ {
		broken := unbroken
		if n < len(r.files) {
			broken = unbroken.Without(r.files[n].has)
		}
		if unbroken = unbroken.Without(broken); n > 0 && !broken.Empty() {
			claims = append(claims, wire.Claim{Shard: r.id, Segments: uint64(n), Slots: broken})
		}
	}
	r.claimed, r.changed = claims[max(len(claims)-wire.MaxClaims, 0):], false
	return r.claimed
}
