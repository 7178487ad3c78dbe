package sim

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

// maxRestartDelay is how long a node that has stopped may stay down when nothing keeps it away.
const maxRestartDelay = 600 * time.Millisecond

// member is a machine of the network, with its settings and all that the run knows of it.
type member struct {
	*world.Node
	operator *account // or nil
	puppet   *puppet  // if it is, or ever was, faulty

	follow       shard.Set
	leap, prunes bool
	checkpoint   *engine.Checkpoint
	wish         *engine.Wish // what its operator approves, or nil

	away    int           // the faults that keep it down
	lag     time.Duration // the most that is added to its hops and jobs
	reached epoch.Height  // the highest block that it has said is on its disk
	losses  int           // of writes that were not synced, or of its database

	damaged  bool              // it has lost files that it gave its word for
	gone     bool              // for good
	unsynced map[fileName]bool // the files that a power cut may take
	doubted  part              // of its disk, which the audit is trying to do without
}

func (m *member) String() string {
	if m.puppet != nil {
		return fmt.Sprintf("node %d (faulty)", m.Index)
	}
	return fmt.Sprintf("node %d", m.Index)
}

// honest reports whether a member is held to the checks.
func (m *member) honest() bool { return m.puppet == nil && !m.gone }

// hostile reports whether an adversary has the node now.
func (m *member) hostile() bool { return m.puppet != nil && m.puppet.adversary != nil }

func (r *run) newKey() ed25519.PrivateKey {
	seed := r.newSeed()
	return ed25519.NewKeyFromSeed(seed[:])
}

func (r *run) addMember(key ed25519.PrivateKey) *member {
	m := &member{Node: r.Add(key), unsynced: map[fileName]bool{}}
	m.prunes = r.shape.pruners > 0 && r.Chance(r.shape.pruners)
	r.members = append(r.members, m)
	r.skewClock(m)
	return m
}

// memberOf returns the first member with a network key, or nil.
func (r *run) memberOf(peer link.Peer) *member {
	if i := slices.IndexFunc(r.members, func(m *member) bool { return m.Peer == peer }); i >= 0 {
		return r.members[i]
	}
	return nil
}

func (r *run) nameOf(peer link.Peer) string {
	if m := r.memberOf(peer); m != nil {
		return m.String()
	}
	return peer.String()
}

func (r *run) someShards() (set shard.Set) {
	for id := range r.shape.params.Shards.Creation() {
		if r.Chance(40) {
			set = set.With(shard.ID(id))
		}
	}
	return set
}

func (r *run) startAll() {
	for _, m := range r.members {
		r.start(m)
	}
}

// start starts a member, unless it is up or something keeps it away.
func (r *run) start(m *member) {
	if m.Engine() != nil || m.away > 0 {
		return
	}
	config := engine.Config{
		Genesis: r.genesis, Scheme: r.chain.Scheme, Follow: m.follow, Leap: m.leap, Checkpoint: m.checkpoint, OwnUpload: r.shape.ownUpload,
		PruneArchived: m.prunes,
		Disk:          r.watchedDisk(m), Log: slog.New(journal{r, m}),
		Observer: engine.Observer{Final: func(t *hashchain.Transition) { r.auditFinal(m, t) }, Executed: r.auditExecuted},
	}
	if m.puppet != nil {
		config.Network = m.puppet
	}
	if m.Life() > 0 {
		r.note("%v starts again", m)
	}
	if err := m.Start(config); err != nil {
		r.stopped(m.Node, err)
		return
	}
	if m.Up() {
		r.auditStart(m)
		m.tellWish()
	}
}

// stopped starts a node again soon, as its operator would.
func (r *run) stopped(n *world.Node, cause error) {
	m := r.members[n.Index]
	r.note("%v stops: %v", m, cause)
	switch {
	case errors.Is(cause, world.ErrPowerCut):
		m.losses++
	case errors.Is(cause, world.ErrKilled), errors.Is(cause, world.ErrDiskFull):
	default:
		r.fail(checkHalt, "%v halts: %v", m, cause)
	}
	r.After(r.Between(time.Millisecond, maxRestartDelay), func() { r.start(m) })
}

// takeAway keeps members down until the function that it returns is called.
func (r *run) takeAway(how error, members ...*member) (bringBack func()) {
	for _, m := range members {
		m.away++
		m.Crash(how)
	}
	return func() {
		for _, m := range members {
			m.away--
			r.start(m)
		}
	}
}

// storers returns the members that the current table has store a shard.
func (r *run) storers(id shard.ID) (storers []*member) {
	for _, peer := range r.audit.head().Current.Table.Storers(id) {
		if !r.sybils[peer] {
			storers = append(storers, r.memberOf(peer))
		}
	}
	return storers
}
