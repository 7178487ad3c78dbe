package caravel

import (
	"time"

	"github.com/dbscp/dbscp/hashchain"
)

// ResendInterval is how often a stuck node repeats itself.
func (c *Config) ResendInterval() time.Duration { return 2 * c.Lambda }

// Redraw numbers the resend intervals by the wall clock. So nodes agree on the fresh draws of a
// sampled committee, however long each has been stuck.
func (c *Config) Redraw(now time.Time) uint64 {
	return uint64(now.UnixMilli() / c.ResendInterval().Milliseconds())
}

// resend repeats all that another node could be missing. Anything less can deadlock: a quorum that
// a faulty validator completed for this node alone exists nowhere else.
func (m *Machine) resend(now time.Time) {
	if !m.left() || now.Before(m.resent.Add(m.config.ResendInterval())) {
		return
	}
	m.resent = now
	m.repeat(now)
}

// Repeat re-sends now what a stuck node would, for a caller that has been holding its ballots back.
func (m *Machine) Repeat(now time.Time) []Effect {
	m.repeat(now)
	return m.Tick(now)
}

func (m *Machine) repeat(now time.Time) {
	for _, q := range m.quorums {
		m.effects = append(m.effects, Share{q})
	}
	for _, b := range m.ballots {
		if b.Step == hashchain.Propose && b.Index < m.index {
			continue
		}
		m.send(b)
		if b.Step == hashchain.NextIndex && m.config.Sampled {
			b.Redraw = m.config.Redraw(now)
			m.send(b)
		}
	}
}
