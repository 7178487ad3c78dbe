package engine

import "time"

const (
	// slackRounds is how long a slow execution is remembered, and maxSlackRounds the most that one counts for.
	slackRounds    = 10
	maxSlackRounds = 3
)

// slowest is the node's slowest recent execution of a proposal, waiting for a core included.
//
// When CPU is short, every timeout that fires makes more work, and so more timeouts. The node therefore
// stretches its waits by what it has measured of itself. A peer can add to that by loading it, so it is capped.
type slowest struct {
	took time.Duration
	at   time.Time
}

func (e *Engine) noteExecution(began time.Time) {
	now := e.now()
	if took := min(now.Sub(began), maxSlackRounds*e.tickInterval()); took >= e.slack() {
		e.slowest = slowest{took, now}
	}
}

func (e *Engine) slack() time.Duration {
	if e.now().Sub(e.slowest.at) > slackRounds*e.tickInterval() {
		return 0
	}
	return e.slowest.took
}
