package shards

import (
	"time"
)

const (
	// slowRounds is how long a slow execution is remembered, and maxStretchRounds the most that one counts for.
	slowRounds       = 10
	maxStretchRounds = 3
)

// slowest is the node's slowest recent execution of a proposal, waiting for a core included.
//
// When CPU is short, every timeout that fires makes more work, and so more timeouts. The node therefore
// stretches its waits by what it has measured of itself. A peer can add to that by loading it, so it is capped.
type slowest struct {
	took time.Duration
	at   time.Time
}

func (sh *Shards) noteExecution(began time.Time) {
	now := sh.host.Now()
	if took := min(now.Sub(began), maxStretchRounds*sh.head.RoundTime()); took >= sh.Stretch() {
		sh.slowest = slowest{took, now}
	}
}

// Stretch returns how much longer than usual the node should wait for others.
func (sh *Shards) Stretch() time.Duration {
	if sh.host.Now().Sub(sh.slowest.at) > slowRounds*sh.head.RoundTime() {
		return 0
	}
	return sh.slowest.took
}
