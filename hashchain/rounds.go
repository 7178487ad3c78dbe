package hashchain

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

// dueRounds is how many round times ahead a round is due. It bounds a search for a lucky committee.
const dueRounds = 2

// Rounds is the timetable of a shard's rounds on one tip. A further round opens every Length.
// That is the whole view change, and it needs no messages.
type Rounds struct {
	First  shard.Round
	Opened epoch.Time
	Length epoch.Span
}

// Open returns the latest round that has opened by a time.
func (r Rounds) Open(at epoch.Time) shard.Round {
	return r.First + shard.Round(epoch.Span(max(at, r.Opened)-r.Opened)/r.Length)
}

// Opens returns when a round, not before the first, opens.
func (r Rounds) Opens(round shard.Round) epoch.Time {
	return r.Opened.Add(epoch.Span(round-r.First) * r.Length)
}

// Due reports whether a block of the round may be voted for, or made final, at a time.
func (r Rounds) Due(round shard.Round, at epoch.Time) bool {
	return round >= r.First && round <= r.Open(at.Add(dueRounds*r.Length))
}

// Rounds returns the timetable on a shard's tip.
func (s *State) Rounds(id shard.ID) Rounds {
	return Rounds{s.Tips[id].Round + 1, s.Tips[id].Opened, s.chain.RoundTime}
}

// Leader returns the leader of a round on a shard's tip.
func (s *State) Leader(id shard.ID, r shard.Round) (cert.Member, bool) {
	return s.Current.Leader(&s.chain.Rules, id, s.seedBefore(id, r))
}

// Committee returns who can certify any block of a round on a shard's tip. See also [State.Certifiers].
func (s *State) Committee(id shard.ID, r shard.Round) *cert.Committee {
	if s.chain.legacy().DrawnCommittees {
		return s.drawnCommittee(id, r)
	}
	stakes := s.Current.Stakes()
	return cert.ByAThird(stakes.Each, stakes.Total)
}

// Certifiers returns who can certify a block that [State.VerifyLeader] has accepted. Its leader's VRF output,
// in which the leader has no choice, shuffles the shard's shares.
func (s *State) Certifiers(b *HashBlock) *cert.Committee {
	if s.chain.legacy().DrawnCommittees {
		return s.drawnCommittee(b.Shard, b.Round)
	}
	stakes := s.Current.Stakes()
	seating := cert.Seating{Shares: s.Current.Shares(&s.chain.Rules, b.Shard).Each, Lead: s.chain.Lead}
	seating.Leader, _ = s.Leader(b.Shard, b.Round)
	output, _ := s.chain.Scheme.Output(b.Seed)
	seating.Seed = codec.Hash("seating", []any{output, s.Current.Table[seating.Leader].Address})
	return cert.ByALead(stakes.Each, stakes.Total, seating)
}

// seedBefore returns the seed of the round before r, from which r draws.
func (s *State) seedBefore(id shard.ID, r shard.Round) common.Hash {
	if tip := &s.Tips[id]; r-1 != tip.Round {
		return shard.SkippedSeed(tip.Seed, r-1)
	}
	return s.Tips[id].Seed
}

func (s *State) seedInput(id shard.ID, r shard.Round) []byte {
	return codec.Statement("shard-seed", s.chain.Genesis, []any{s.seedBefore(id, r), r})
}

// openRounds starts a shard's rounds afresh with a beacon block. They draw on that block's seed, which no
// leader can steer, and the next block must have seen it, and so every bundle before it.
func (s *State) openRounds(id shard.ID, opening *Header) {
	tip := &s.Tips[id]
	tip.Round, tip.Seed, tip.Opened = 0, shard.FirstSeed(s.Seed, id), opening.Time
	if !s.chain.legacy().ChainedSeeds {
		tip.Anchor = opening.Height
	}
}

func (s *State) restartRounds(opening *Header) {
	for id := range s.Tips {
		s.openRounds(shard.ID(id), opening)
	}
}
