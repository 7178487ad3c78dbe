package caravel

import (
	"slices"
	"time"
)

const (
	// paceHeights is how many heights a [Pace] looks back.
	paceHeights = 12
	// filterMargin is added to the slowest arrival, and so is also the shortest filter.
	filterMargin = 10 * time.Millisecond
)

// lambda grows by half its first value with each index, so that it outgrows any delay.
func (m *Machine) lambda() time.Duration { return m.config.Lambda * time.Duration(m.index+1) / 2 }

func (m *Machine) prevoteTime() time.Time {
	if m.index == 1 && m.pending.IsZero() {
		return m.began.Add(m.config.Filter)
	}
	return m.began.Add(2 * m.lambda())
}

// deadline does not shrink with the filter: a node can precommit only before it.
func (m *Machine) deadline() time.Time { return m.began.Add(4 * m.lambda()) }

// Pace learns how long after the clock starts the winning proposal arrives, so that index 1 need
// not wait the whole 2λ. No rule's safety depends on when a node prevotes. The zero value has seen nothing.
type Pace struct{ arrivals []time.Duration }

// Observe learns from a machine that has committed.
func (p *Pace) Observe(m *Machine) {
	arrival := m.arrival
	if m.index > 1 {
		// Index 1 may have failed for want of patience, though the late proposal was never seen.
		arrival = max(arrival, 2*m.config.Filter)
	}
	if arrival >= 0 {
		p.arrivals = append(p.arrivals[max(len(p.arrivals)+1-paceHeights, 0):], arrival)
	}
}

// Filter returns when to prevote in index 1.
func (p *Pace) Filter(lambda time.Duration) time.Duration {
	if len(p.arrivals) == 0 {
		return 2 * lambda
	}
	slowest := slices.Max(p.arrivals)
	return min(slowest+slowest/4+filterMargin, 2*lambda)
}
