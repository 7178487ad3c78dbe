package caravel

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
)

// Needs reports whether a quorum for a ballot of this height would tell the machine anything.
func (m *Machine) Needs(b hashchain.Ballot) bool {
	switch {
	case m.decided != nil:
		return false
	case b.Step == hashchain.Precommit:
		return true
	}
	return b.Index >= m.index-1 && !m.hasQuorum(b)
}

// hasQuorum reports whether the machine has a quorum for the index, step and block of a ballot.
func (m *Machine) hasQuorum(b hashchain.Ballot) bool {
	return slices.ContainsFunc(m.quorums, func(q *hashchain.Quorum) bool {
		return q.Index == b.Index && q.Step == b.Step && q.Block == b.Block
	})
}

// Reached takes a quorum of this height that the caller has verified. It starts the clock.
func (m *Machine) Reached(now time.Time, q *hashchain.Quorum) []Effect {
	switch {
	case !m.Needs(q.Ballot):
	case q.Step == hashchain.Precommit:
		m.decided = q
	default:
		m.quorums = append(m.quorums, q)
		if q.Step == hashchain.NextIndex && q.Index >= m.index {
			m.enter(now, q)
		}
	}
	return m.Start(now)
}

// Entry returns a quorum that leads to the node's index, or nil in index 1.
func (m *Machine) Entry() *hashchain.Quorum {
	for _, q := range m.quorums {
		if q.Index+1 == m.index && q.Step == hashchain.NextIndex {
			return q
		}
	}
	return nil
}

// prevoteQuorum returns the block with a prevote quorum in this index.
func (m *Machine) prevoteQuorum() (common.Hash, bool) {
	for _, q := range m.quorums {
		if q.Index == m.index && q.Step == hashchain.Prevote {
			return q.Block, true
		}
	}
	return noBlock, false
}
