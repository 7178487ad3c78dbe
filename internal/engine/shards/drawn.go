package shards

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// indexPatience is how many rounds a drawn storer lets pass with no word of anyone who has its shard's indexes.
const indexPatience = 16

// term is what a storer has that stores its shard only because it was drawn. It needs the state and the unsealed blocks.
type term struct {
	over    bool         // neither this table nor the next has it
	reached shard.Height // its head, when it was last not over
	claimed time.Time    // when it last knew of someone with the indexes
	doubts  bool         // see [Shards.Doubt]
	history bool         // it fills in the rest after all
}

// keepsHistory reports whether a storer wants all of its shard's blocks. One with no term does.
func (t *term) keepsHistory() bool { return t == nil || t.history }

// assignStorers takes on the shards that this table or the next gives the node.
func (sh *Shards) assignStorers() {
	var seats []*epoch.Member
	for _, table := range []epoch.Table{sh.head.State().Current.Table, sh.head.State().Coming} {
		if member, listed := table.Run(sh.host.Self()); listed {
			seats = append(seats, &table[member])
		}
	}
	for id := range shard.ID(sh.head.Shards().Creation()) {
		lasting := sh.config.Follow.Has(id) || slices.ContainsFunc(seats, func(m *epoch.Member) bool { return m.Stores.Has(id) })
		drawn := slices.ContainsFunc(seats, func(m *epoch.Member) bool { return m.Holds(id) })
		if lasting || drawn && sh.head.Live() { // a node that is catching up passes through terms that are long over
			sh.takeOn(id, lasting)
		}
		switch st := sh.storers[id]; {
		case st == nil || st.term == nil:
		case lasting:
			st.keep()
		case drawn:
			st.term.over, st.term.reached = false, st.last.Height
		default:
			st.term.over = true
		}
	}
}

// takeOn opens a shard. One that is being dropped must go first, and one that is about to be is taken back as it is.
func (sh *Shards) takeOn(id shard.ID, lasting bool) {
	l := sh.leaving[id]
	if sh.storers[id] != nil || l != nil && l.drop != nil {
		return
	}
	if l == nil && !lasting && !sh.host.Write("a shard's tenure", func() error { return sh.head.Store().SetTenure(id, store.ForATerm) }) {
		return
	}
	sh.leaving[id] = nil
	if err := sh.openStorer(id, l != nil || !lasting); err != nil {
		sh.host.Halt(err)
	}
}

// keep makes a storer one for good.
func (st *Storer) keep() {
	if st.term != nil && st.host.Write("a shard's tenure", func() error { return st.head.Store().SetTenure(st.id, store.ForGood) }) {
		st.term = nil
	}
}

// Doubt tells a drawn storer whether those who claim its shard's indexes have failed to answer from them.
// If so it fills them in, and stays for as long as that lasts.
func (sh *Shards) Doubt(id shard.ID, doubts bool) {
	if st := sh.storers[id]; st != nil && st.term != nil {
		st.term.doubts = doubts
	}
}

// watchIndexes has a drawn storer fill in its shard's history when nobody says that they have it, or when
// those who do fail to answer or leave the inbox stuck.
func (st *Storer) watchIndexes() {
	t, now := st.term, st.host.Now()
	if t.keepsHistory() || st.tail.Height == 0 {
		return
	}
	if st.peers.Behind() || !st.head.Live() || st.shards.claimed(st.id, st.head.State().Current.Table.Peers(), 0, 0) {
		t.claimed = now
	}
	if t.history = now.Sub(t.claimed) > indexPatience*st.head.RoundTime() || t.doubts || st.stuck(); t.history {
		st.host.Log().Warn("a shard's lasting storers are failing it: filling in its history", "shard", st.id)
	}
}

// stuck reports whether a bundle has waited in the shard's inbox for an epoch's time, and for many rounds.
func (st *Storer) stuck() bool {
	s, chain := st.head.State(), st.head.Chain()
	inbox := s.Tips[st.id].Inbox
	return len(inbox) > 0 && st.head.TimeOf(inbox[0].Height).Add(max(chain.EpochTime, indexPatience*chain.RoundTime)) < s.Head.Time
}

// claimed reports whether one of some peers is in reach, and says that it has a shard's blocks from a tail to a height.
// If none does it asks the storers, who may not be neighbours.
func (sh *Shards) claimed(id shard.ID, among []link.Peer, tail, height shard.Height) bool {
	away := sh.peers.Away()
	if slices.ContainsFunc(among, func(peer link.Peer) bool {
		return !away(peer) && sh.peers.Claims(peer, func(s *wire.Status) bool {
			claim, ok := s.Stored(id)
			return ok && claim.Tail <= tail && height <= claim.Height
		})
	}) {
		return true
	}
	sh.peers.AskNext(sh.head.State().Current.Table.Storers(id))
	return false
}

// owes reports whether an inbox waits for a bundle that a shard sent in a span of beacon blocks.
func (sh *Shards) owes(id shard.ID, above, upTo epoch.Height) bool {
	for _, tip := range sh.head.State().Tips {
		if slices.ContainsFunc(tip.Inbox, func(n relaytx.Notice) bool { return n.Source == id && above < n.Height && n.Height <= upTo }) {
			return true
		}
	}
	return false
}
