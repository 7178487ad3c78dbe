package caravel

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
)

// CrowdPercent of one step's seats, voting in an index, show that it is too late to propose there.
const CrowdPercent = 30

// Priority ranks the proposers of an index. The lowest is the best.
type Priority [sha256.Size]byte

// PriorityOf returns the best of the priorities of a proposer's seats, of which it has at least one.
func PriorityOf(output common.Hash, seats uint64) (best Priority) {
	for seat := range seats {
		if p := Priority(sha256.Sum256(binary.BigEndian.AppendUint64(output[:], seat))); seat == 0 || p.Beats(best) {
			best = p
		}
	}
	return best
}

// Beats reports whether p is better than q.
func (p Priority) Beats(q Priority) bool { return common.Hash(p).Cmp(common.Hash(q)) < 0 }

type proposal struct {
	priority Priority
	block    common.Hash
}

// Outranked reports whether a better proposal has been seen in an index. Only the best is passed on.
func (m *Machine) Outranked(index hashchain.Index, priority Priority) bool {
	best, seen := m.best[index]
	return seen && best.priority.Beats(priority)
}

// Wants reports whether a proposal would be the new best of its index, and so is worth validating.
func (m *Machine) Wants(index hashchain.Index, priority Priority) bool {
	best, seen := m.best[index]
	return index >= m.index && (!seen || priority.Beats(best.priority))
}

// Proposed takes a proposal. The caller has checked its signature, its priority, that its block is
// valid, and that the block is timely: not stamped ahead of the clock, nor empty before the heartbeat.
func (m *Machine) Proposed(now time.Time, index hashchain.Index, priority Priority, block *hashchain.Block) []Effect {
	if m.Wants(index, priority) {
		m.lead(cmp.Or(m.pending, now), index, proposal{priority, block.Hash()})
	}
	return m.Hold(now, block)
}

// Validating says whether the caller is validating a proposal that [Machine.Wants]. Meanwhile the
// prevote of index 1 waits, up to 2λ: a busy node would otherwise vote for a worse one, and split the vote.
func (m *Machine) Validating(now time.Time, validating bool) []Effect {
	if m.pending = (time.Time{}); validating {
		m.pending = now
	}
	return m.Tick(now)
}

// lead makes a proposal the best of its index.
func (m *Machine) lead(arrived time.Time, index hashchain.Index, p proposal) {
	m.best[index] = p
	if index == 1 {
		if m.bid.priority == p.priority {
			arrived = cmp.Or(m.bid.arrived, arrived)
		}
		m.arrival = max(arrived.Sub(m.config.Opened)-m.stagger(p.priority), 0)
	}
}

// Crowded says that [CrowdPercent] of some step's seats have voted in an index.
func (m *Machine) Crowded(index hashchain.Index) { m.crowded = max(m.crowded, index) }

// Built takes the block that a [Build] asked for.
func (m *Machine) Built(now time.Time, block *hashchain.Block) []Effect {
	if priority, ok := m.mayPropose(); ok && m.nilOpen() {
		m.blocks[block.Hash()] = block
		m.offer(now, priority, block.Hash())
	}
	return m.Tick(now)
}

func (m *Machine) propose(now time.Time) {
	if m.asked {
		return
	}
	switch priority, ok := m.mayPropose(); {
	case !ok:
		m.asked = true
	case m.nilOpen():
		m.asked = true
		m.effects = append(m.effects, Build{})
	case m.holds(m.marked):
		m.offer(now, priority, m.marked)
	}
}

func (m *Machine) mayPropose() (Priority, bool) {
	if _, proposed := m.voted(hashchain.Propose); proposed || m.crowded >= m.index || m.decided != nil {
		return Priority{}, false
	}
	priority, seated := m.config.Priority(m.index)
	return priority, seated && m.Wants(m.index, priority)
}

func (m *Machine) offer(now time.Time, priority Priority, block common.Hash) {
	m.lead(now, m.index, proposal{priority, block})
	m.cast(hashchain.Propose, block)
}
