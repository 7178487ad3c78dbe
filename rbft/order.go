package rbft

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/shard"
)

// Where rounds are ordered, a leader gains nothing by proposing out of its turn, early or late.

// latestRounds is how many rounds, up to the open one, a member still votes in.
const latestRounds = 4

// sighting is when a round's proposal was first seen.
type sighting struct {
	round shard.Round
	at    time.Time
}

// Seen says that a round's leader has proposed. The caller need not have verified the proposal, nor have a seat for it.
func (m *Machine) Seen(now time.Time, round shard.Round) {
	m.seen = slices.DeleteFunc(m.seen, func(s sighting) bool { return m.Stale(now, s.round) })
	if m.config.Ordered && !m.Stale(now, round) && !slices.ContainsFunc(m.seen, func(s sighting) bool { return s.round == round }) {
		m.seen = append(m.seen, sighting{round, now})
	}
}

// Stale reports whether a round is too old to vote in. A slow node expects leaders to be slow too.
func (m *Machine) Stale(now time.Time, round shard.Round) bool {
	return m.config.Ordered && round+latestRounds <= m.open(now.Add(-2*m.config.Slack))
}

// stepsIn returns the earliest time at which an honest leader proposes in a round: as the backup of the one before.
func (m *Machine) stepsIn(round shard.Round) time.Time {
	if !m.config.Ordered || round <= m.config.Rounds.First {
		return time.Time{}
	}
	return m.config.Rounds.Opens(round - 1).Clock().Add(m.length() / backupShare)
}

// inTurn reports whether a proposal that comes now is one that an honest leader could have sent.
func (m *Machine) inTurn(now time.Time, round shard.Round) bool {
	return !m.Stale(now, round) && !now.Before(m.stepsIn(round))
}

// voteTime returns from when the node may vote for a proposal. It leaves an earlier one a round's time to be certified.
func (m *Machine) voteTime(p *proposal) time.Time {
	from := m.stepsIn(p.round)
	for _, s := range m.seen {
		if until := earlier(s.at, p.arrived).Add(m.length()); s.round < p.round && until.After(from) {
			from = until
		}
	}
	return from
}

// nextVoteTime returns when a vote that is being kept back falls due, or zero.
func (m *Machine) nextVoteTime() (next time.Time) {
	for _, p := range m.proposals {
		if at := m.voteTime(p); p.seated && p.valid && p.votes == 0 && at.After(m.ticked) && (next.IsZero() || at.Before(next)) {
			next = at
		}
	}
	return next
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
