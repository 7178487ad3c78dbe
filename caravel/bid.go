package caravel

import (
	"time"

	"github.com/dbscp/dbscp/hashchain"
)

// A bid is a proposer's draw for index 1, sent before it has anything to propose. Draws depend only on
// the parent, so the contest for the best priority can be over by the time that work comes. Bids only
// move the times of proposing and prevoting, within 2λ, so no rule's safety depends on them.
type bid struct {
	priority Priority
	arrived  time.Time // or zero, for no bid
}

// Bid takes the priority of a bid whose draw the caller has verified.
func (m *Machine) Bid(now time.Time, priority Priority) {
	if m.WantsBid(priority) {
		m.bid = bid{priority, now}
	}
}

// WantsBid reports whether a bid would beat every bid and proposal seen. Only then is it sent or passed on.
func (m *Machine) WantsBid(priority Priority) bool {
	return m.Wants(1, priority) && (m.bid.arrived.IsZero() || priority.Beats(m.bid.priority))
}

func (m *Machine) outbid(priority Priority) bool {
	return !m.bid.arrived.IsZero() && m.bid.priority.Beats(priority)
}

// Turn returns when a proposer bids, or builds a new block, in the current index. One that is outbid
// leaves the bidder λ to propose, which still gives its own block time to arrive by 2λ.
func (m *Machine) Turn(priority Priority) time.Time {
	switch stagger := m.stagger(priority); {
	case m.index > 1:
		return m.began.Add(stagger)
	case m.Started() && m.outbid(priority):
		return m.began.Add(m.config.Lambda + stagger)
	default:
		return m.config.Opened.Add(stagger)
	}
}

// stagger is λ/32 for each seat that is expected to beat a priority. The best then tends to be
// heard first, and the others keep quiet.
func (m *Machine) stagger(p Priority) time.Duration {
	const share, fractionBits = 32, 16
	better := (time.Duration(p[0])<<8 | time.Duration(p[1])) * hashchain.ProposerSeats
	return min(m.config.Lambda/share*better>>fractionBits, m.config.Lambda/2)
}
