package archivist

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	// A keeper speaks once a turn at most. A turn is a round, and one more for every so many validators,
	// which bounds this gossip however large the table is.
	validatorsPerRound = 32
	// repeatTurns is how often it speaks with nothing new to say, for those that have restarted or were cut off.
	repeatTurns = 16
	// graceTurns is how long keepers are given to pull a new segment, and say so.
	graceTurns = 4
)

// herald is what the node has last said.
type herald struct {
	said wire.Kept
	at   time.Time
}

func (n *node) turn() time.Duration {
	return n.head.RoundTime() * time.Duration(1+len(n.head.State().Current.Table)/validatorsPerRound)
}

// announce tells everyone what the node has, if it has a seat and there is anything that it should have.
func (a *Archivist) announce() {
	s := a.head.State()
	member, seated := s.Current.Table.Run(a.host.Self())
	if !seated || a.peers.Behind() || !a.elapsed(a.herald.at, a.turn()-a.head.RoundTime()/2) {
		return
	}
	m, bound := wire.Kept{Opening: s.Began.Height, Serial: max(uint64(a.host.Timestamp()), a.herald.said.Serial+1)}, false
	for _, r := range a.racks {
		m.Claims, bound = append(m.Claims, r.claim()...), bound || len(r.files) > 0
	}
	news := m.Opening != a.herald.said.Opening || !slices.Equal(m.Claims, a.herald.said.Claims)
	if bound && (news || a.elapsed(a.herald.at, repeatTurns*a.turn())) {
		a.herald = herald{m, a.host.Now()}
		a.claims.note(s.Current.Table[member].Address, &m)
		a.host.Gossip(link.Beacon, &m)
	}
}

// OnKept takes a keeper's word.
func (a *Archivist) OnKept(p *peers.Packet, m *wire.Kept) link.Verdict {
	s := a.head.State()
	member, seated := s.Current.Table.Run(p.Origin)
	if s.Keepers == nil || m.Opening != s.Began.Height || !seated {
		return link.Keep
	}
	each := make([]int, len(a.racks))
	for _, claim := range m.Claims {
		if int(claim.Shard) >= len(each) || each[claim.Shard] == wire.MaxClaims {
			return a.peers.Blame(p, errors.New("a keeper claims too much, or in no shard"))
		}
		each[claim.Shard]++
	}
	if !a.claims.note(s.Current.Table[member].Address, m) {
		return link.Keep
	}
	return link.PassOn
}
