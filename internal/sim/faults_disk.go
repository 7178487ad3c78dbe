package sim

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

// chainElsewhere reports whether another honest node has all of a running member's hash chain.
func (r *run) chainElsewhere(m *member) bool {
	return m.Up() && slices.ContainsFunc(r.members, func(other *member) bool {
		return other != m && other.honest() && other.Up() &&
			other.Engine().Report().Tail == 0 && other.Engine().State().Head.Height >= m.Engine().State().Head.Height
	})
}

// copiedElsewhere reports whether other honest nodes have all that a running member's database does.
func (r *run) copiedElsewhere(m *member) bool {
	if !r.chainElsewhere(m) {
		return false
	}
	mine := m.Engine().Report().Shards
	for _, other := range r.members {
		if other == m || !other.honest() || !other.Up() {
			continue
		}
		for _, copied := range other.Engine().Report().Shards {
			mine = slices.DeleteFunc(mine, func(s engine.ShardReport) bool {
				return s.ID == copied.ID && copied.Tail == 0 && copied.Filled == 100 && copied.Height >= s.Height
			})
		}
	}
	return len(mine) == 0 && r.canSpare(m, database)
}

// wipe empties a member's database. Its keys, signing record and files stay.
func (r *run) wipe(m *member, leap bool) {
	m.Crash(world.ErrKilled)
	m.Disk.WipeDatabase()
	m.reached, m.leap = 0, leap
	m.losses++
	r.note("%v has lost its database; leaps: %t", m, leap)
	r.auditRebuildable(slices.Concat(r.audit.blocks...)...)
}

// mayDamage reports whether the archive must bear the loss of some parts of a member's disk. A damaged node has
// given its word for what it no longer has, so it counts with the faulty: together they must stay under a third.
func (r *run) mayDamage(m *member, parts part) bool {
	head := r.audit.head()
	if head.Keepers == nil || !r.canSpare(m, parts) {
		return false
	}
	unreliable := func(validator epoch.Member) bool {
		other := r.memberOf(validator.Peer)
		return other == nil || other.Peer == m.Peer || other.hostile() || other.damaged
	}
	for _, table := range []epoch.Table{head.Current.Table, head.Coming} {
		var stake, all uint64
		slots := make([]int, r.chain.Shards.Creation())
		for _, validator := range table {
			if all += validator.Stake; unreliable(validator) {
				stake += validator.Stake
				for id := range slots {
					slots[id] += head.Keepers.Slots(shard.ID(id), validator.Address).Len()
				}
			}
		}
		if 3*stake >= all || 3*slices.Max(slots) >= archive.Slots {
			return false
		}
	}
	// One that has lost its seat may still keep any number of slots.
	_, seated := head.Current.Table.Run(m.Peer)
	return seated
}

// mayLoseHome is [run.mayDamage] for all but a member's keys, even if it is a shard's only storer.
func (r *run) mayLoseHome(m *member) bool {
	exposed := func(b *finalBlock) bool { return !b.archived && b.segment == nil }
	return r.chain.Lead >= safeLead && r.chainElsewhere(m) && !slices.ContainsFunc(slices.Concat(r.audit.blocks...), exposed) && r.mayDamage(m, wholeHome)
}

// loseHome leaves a member nothing but its keys and its signing record.
func (r *run) loseHome(m *member, leap bool) {
	m.Crash(world.ErrKilled)
	r.loseFiles(m, heldFiles)
	r.loseFiles(m, keptFiles)
	m.Disk.Crash(func() bool { return true }) // so that no later one brings them back
	r.wipe(m, leap)
}

// damageAnArchive waits for a keeper that has files and can spare them, since segments come late in a storm, if at all.
func (r *run) damageAnArchive() func() {
	done := false
	r.eachEpoch(func(*hashchain.State) {
		m := pick(r, r.members)
		if done || m.Disk.Bytes().Archive == 0 || !r.mayDamage(m, keptFiles) {
			return
		}
		if done = true; r.Chance(70) {
			r.rot(m)
		} else {
			r.loseFiles(m, keptFiles)
		}
	})
	return nil
}

// loseFiles empties one of a member's folders, behind its engine's back.
func (r *run) loseFiles(m *member, p part) {
	names, err := m.folder(p).List()
	r.must(err)
	r.note("%v has lost %d files", m, len(names))
	for _, name := range names {
		r.damage(m, fileName{p, name}, nil)
	}
}

// rot flips a bit in one of a member's files of the archive, and returns its name, or "" if there is none.
func (r *run) rot(m *member) string {
	names, err := m.folder(keptFiles).List()
	if r.must(err); len(names) == 0 {
		return ""
	}
	name := pick(r, names)
	data, err := m.folder(keptFiles).Get(name)
	r.must(err)
	at := r.Rand.IntN(len(data))
	data[at] ^= 1 << r.Rand.IntN(8)
	r.note("byte %d of file %s rots on %v", at, name, m)
	r.damage(m, fileName{keptFiles, name}, data)
	return name
}

// damage replaces a file, or with nil deletes it. That is no write of the node's, so no fault of its disk applies.
func (r *run) damage(m *member, f fileName, data []byte) {
	fail := m.Disk.Fail
	m.Disk.Fail, m.damaged = nil, true
	if data != nil {
		r.must(m.folder(f.part).Put(f.name, data, true))
	} else {
		r.must(m.folder(f.part).Delete(f.name))
	}
	m.Disk.Fail = fail
	r.auditRebuildable(r.audit.inFile[f]...)
}
