package p2p

import (
	"math"
	"sync"
	"time"
)

// strain is how late the host's own goroutines have lately been. A host that is short of CPU hears its
// peers late, and if it hung up on them and dialled again, the handshakes would leave it shorter still.
type strain struct {
	mu  sync.Mutex
	lag fading // in seconds
}

// note records that something which was due has run so late.
func (s *strain) note(late time.Duration, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lag = fading{max(s.lag.at(now, strainHalfLife), min(late, maxPatience/strainFactor).Seconds()), now}
}

// slack is the time to add to any wait for a peer, or between dials.
func (s *strain) slack(now time.Time) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Duration(strainFactor * s.lag.at(now, strainHalfLife) * float64(time.Second))
}

func (h *Host) measureStrain() {
	for due := time.Now().Add(tendInterval); pause(h.ctx, tendInterval); due = time.Now().Add(tendInterval) {
		h.strain.note(time.Since(due), time.Now())
	}
}

// patience stretches a wait for a peer: by the host's own strain, and twofold for each time that the
// host has lately lost patience with that peer, which may be the one under strain.
func (h *Host) patience(n *neighbour, usual time.Duration) time.Duration {
	now := time.Now()
	n.mu.Lock()
	doublings := min(n.lapses.at(now, lapseHalfLife), maxDoublings)
	n.mu.Unlock()
	return min(time.Duration(float64(usual)*math.Exp2(doublings))+h.strain.slack(now), maxPatience)
}

// lapse notes that the host has lost patience with the peer.
func (n *neighbour) lapse(now time.Time) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lapses = fading{min(n.lapses.at(now, lapseHalfLife), maxDoublings) + 1, now}
}

// fading is a quantity that halves as time passes.
type fading struct {
	value float64
	since time.Time
}

func (f fading) at(now time.Time, halfLife time.Duration) float64 {
	return f.value * math.Exp2(-now.Sub(f.since).Seconds()/halfLife.Seconds())
}
