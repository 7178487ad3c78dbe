package rbft

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/shard"
)

const (
	// backupShare of a round is how long the next round's leader leaves work unproposed.
	backupShare = 4
	// holdRounds is the longest that a leader holds back, so faulty leaders cannot keep it quiet.
	holdRounds = 2
)

// Work says from when there is something to propose: a time that may be ahead, or zero for nothing.
func (m *Machine) Work(now, from time.Time) []Effect {
	m.work = from
	return m.Tick(now)
}

// Built says that a [Build] has ended. If the work turned out to make no block, the round is
// still the node's to use, once [Machine.Work] reports more.
func (m *Machine) Built(now time.Time, proposed bool) []Effect {
	if proposed {
		m.used = max(m.used, m.building)
	} else {
		m.work = time.Time{}
	}
	m.building = 0
	return m.Tick(now)
}

// Busy says whether the node is executing a proposal. Its own slowness is no fault of that one's
// leader, and a rival would only add to the load, so the time does not count as holding back.
func (m *Machine) Busy(now time.Time, busy bool) []Effect {
	switch {
	case busy && m.busy.IsZero():
		m.busy = now
	case !busy && !m.busy.IsZero():
		m.waiting = m.waiting.Add(now.Sub(m.busy))
		if m.busy = (time.Time{}); slices.ContainsFunc(m.proposals, func(p *proposal) bool { return m.inTurn(now, p.round) }) || !m.config.Ordered {
			m.progress = now
		}
	}
	return m.Tick(now)
}

func (m *Machine) lead(now time.Time) {
	if m.building != 0 || !m.busy.IsZero() {
		return
	}
	open := m.open(now)
	if m.certified {
		if open > m.used && m.config.Leads(open) {
			m.used = open
			m.emit(PassOn{})
		}
		return
	}
	if m.work.IsZero() || now.Before(m.work) {
		m.turn = 0
		return
	}
	if m.turn != 0 && m.Stale(now, m.turn-1) { // nobody would vote for it by the time that it is built
		m.turn = 0
	}
	if open > m.used && m.config.Leads(open) {
		m.take(now, open)
	} else if m.turn == 0 && open+1 > m.used && !now.Before(m.backupTime(open)) && !m.progressing(now) && m.config.Leads(open+1) {
		m.take(now, open+1)
	}
	if m.turn != 0 && !now.Before(m.overtakeTime()) && (!m.progressing(now) || !now.Before(m.holdEnd())) {
		m.emit(Build{m.turn})
		m.building, m.turn = m.turn, 0
	}
}

func (m *Machine) take(now time.Time, round shard.Round) {
	if m.turn == 0 {
		m.waiting = now
	}
	m.turn = round
}

func (m *Machine) progressing(now time.Time) bool { return now.Before(m.progress.Add(m.patience())) }

func (m *Machine) holdEnd() time.Time { return m.waiting.Add(holdRounds * m.patience()) }

// patience is how long a proposal may go without moving on.
func (m *Machine) patience() time.Duration { return m.length() + 2*m.config.Slack }

// overtakeTime returns from when the node may use its turn. If the work began in an earlier round,
// that round's leader may still be building.
func (m *Machine) overtakeTime() time.Time {
	if m.turn > m.open(m.work) {
		return m.work.Add(2 * m.config.Slack)
	}
	return m.work
}

func (m *Machine) backupTime(open shard.Round) time.Time {
	from := m.config.Rounds.Opens(open).Clock()
	if m.work.After(from) {
		from = m.work
	}
	return from.Add(m.length() / backupShare)
}

// Wake returns when a rule next falls due, and false if none does without an input. It goes by the last
// tick, so a rule that has fallen due since then is not missed.
func (m *Machine) Wake() (time.Time, bool) {
	wake, leads := m.nextLeadTime()
	if vote := m.nextVoteTime(); !vote.IsZero() && (!leads || vote.Before(wake)) {
		return vote, true
	}
	return wake, leads
}

func (m *Machine) nextLeadTime() (time.Time, bool) {
	if m.building != 0 || !m.busy.IsZero() || m.work.IsZero() && !m.certified {
		return time.Time{}, false
	}
	open := m.open(m.ticked)
	wake := m.config.Rounds.Opens(open + 1).Clock()
	if !m.certified {
		for _, t := range []time.Time{m.work, m.backupTime(open), m.overtakeTime(), m.progress.Add(m.patience()), m.holdEnd()} {
			if t.After(m.ticked) && t.Before(wake) {
				wake = t
			}
		}
	}
	return wake, true
}

func (m *Machine) open(now time.Time) shard.Round { return m.config.Rounds.Open(epoch.TimeOf(now)) }

func (m *Machine) length() time.Duration { return m.config.Rounds.Length.Duration() }
