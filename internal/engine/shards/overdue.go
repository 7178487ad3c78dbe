package shards

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// overdueRounds is how long a bundle must have waited, when a shard's rounds open, for the next block to owe it.
const overdueRounds = 4

// vetCredits lets the node vote for a valid proposal, unless that leaves out an overdue bundle which fits,
// and which the node can get. So a leader cannot ignore relays, and a lost bundle does not stop a shard.
func (sh *Shards) vetCredits(b *body) {
	id := b.header.Shard
	if at, owed := sh.firstOwed(b); owed {
		bundle, wait := sh.relays.seek(id, at)
		switch {
		case bundle != nil && relaytx.Count(b.result.Bundles)+len(bundle.Relays) <= txchain.SizeOf(&sh.head.Chain().Params).Relays():
			return
		case bundle == nil && wait > 0:
			sh.host.After(wait, func() {
				if sh.events.Follows(id, b.hash) {
					sh.vetCredits(b)
				}
			})
			return
		}
	}
	sh.events.Valid(id, b.hash)
}

// firstOwed returns the first bundle that a proposal leaves out, if that is overdue.
func (sh *Shards) firstOwed(b *body) (at relaytx.Position, owed bool) {
	tip := &sh.head.State().Tips[b.header.Shard]
	i := slices.IndexFunc(tip.Inbox, func(n relaytx.Notice) bool { return n.Compare(b.header.Credit.Cursor) > 0 })
	if i < 0 || sh.head.Legacy().OptionalRelays || b.leader == sh.host.Self() {
		return at, false
	}
	at = tip.Inbox[i].Position
	return at, sh.head.TimeOf(at.Height).Add(overdueRounds*sh.head.Chain().RoundTime) <= tip.Opened
}

// search is a member's search for the bundle that a shard's blocks leave out.
type search struct {
	at    relaytx.Position
	since time.Time
}

// seek returns a bundle, or else fetches it and returns how much longer it is worth waiting for.
func (rs *Relays) seek(id shard.ID, at relaytx.Position) (_ *relaytx.Bundle, wait time.Duration) {
	if b := rs.bundles[id][at]; b != nil {
		return b, 0
	}
	if rs.sought[id].at != at {
		rs.sought[id] = search{at, rs.host.Now()}
		rs.pull(id, at)
	}
	return nil, min(rs.sought[id].since.Add(rs.head.RoundTime()).Sub(rs.host.Now()), rs.head.RoundTime())
}
