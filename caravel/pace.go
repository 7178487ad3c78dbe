package caravel

import (
	"slices"
	"time"
)

const (
	// paceHeights is how many heights a [Pace] looks back.
	paceHeights = 12
	// filterMargin is added to a slow arrival, and so is also the shortest filter.
	filterMargin = 10 * time.Millisecond
)

// lambda grows by half its first value with each index, so that it outgrows any delay.
func (m *Machine) lambda() time.Duration { return m.config.Lambda * time.Duration(m.index+1) / 2 }

func (m *Machine) prevoteTime() time.Time {
	best, latest := m.best[1].priority, m.began.Add(2*m.lambda())
	switch {
	case m.index > 1 || !m.pending.IsZero() || m.outbid(best):
		return latest
	case m.crowded > 0: // more stake than can be faulty has stopped waiting
		return m.began
	}
	if heard := m.config.Opened.Add(m.stagger(best) + m.config.Filter); heard.Before(latest) {
		return heard // by when any better proposer would have been
	}
	return latest
}

// deadline does not shrink with the filter: a node can precommit only before it.
func (m *Machine) deadline() time.Time { return m.began.Add(4 * m.lambda()) }

// Pace learns how long after its turn the winning proposer is heard, so that index 1 need not
// wait the whole 2λ. No rule's safety depends on when a node prevotes. The zero value has seen nothing.
type Pace struct{ arrivals []time.Duration }

// Observe learns from a machine that has committed.
func (p *Pace) Observe(m *Machine) {
	if m.index > 1 {
		// Index 1 may have failed for want of patience. That counts twice, so it is not taken for a fluke.
		late := max(m.arrival, 2*m.config.Filter)
		p.arrivals = append(p.arrivals, late, late)
	} else if m.arrival >= 0 {
		p.arrivals = append(p.arrivals, m.arrival)
	}
	p.arrivals = p.arrivals[max(len(p.arrivals)-paceHeights, 0):]
}

// Filter returns how long index 1 waits to prevote, after the turn of the best proposal seen.
// With nothing to go by it is half of λ, which is meant to be several hops; a failed index lengthens it.
func (p *Pace) Filter(lambda time.Duration) time.Duration {
	if len(p.arrivals) == 0 {
		return lambda / 2
	}
	sorted := slices.Sorted(slices.Values(p.arrivals))
	slow := sorted[max(len(sorted)-2, 0)] // the very slowest may be a fluke
	return min(slow+slow/2+filterMargin, 2*lambda)
}
