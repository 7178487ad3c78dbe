package caravel

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
)

// left reports whether the node has voted to leave this index.
func (m *Machine) left() bool {
	_, voted := m.voted(hashchain.NextIndex)
	return voted
}

func (m *Machine) nilOpen() bool {
	return m.index == 1 || m.hasQuorum(hashchain.Ballot{Index: m.index - 1, Step: hashchain.NextIndex, Block: noBlock})
}

func (m *Machine) nextIndex(now time.Time) {
	precommit, precommitted := m.voted(hashchain.Precommit)
	if !m.left() {
		if now.Before(m.deadline()) {
			return
		}
		m.resent = now
		switch {
		case precommitted:
			m.voteToLeave(precommit)
		case m.nilOpen():
			m.voteToLeave(noBlock)
		default:
			m.voteToLeave(m.marked)
		}
	}
	if block, ok := m.prevoteQuorum(); ok {
		m.voteToLeave(block)
	}
	if m.nilOpen() && !precommitted {
		m.voteToLeave(noBlock)
	}
}

func (m *Machine) voteToLeave(block common.Hash) {
	if !slices.ContainsFunc(m.ballots, func(b hashchain.Ballot) bool {
		return b.Index == m.index && b.Step == hashchain.NextIndex && b.Block == block
	}) {
		m.cast(hashchain.NextIndex, block)
	}
}

// enter moves to the index after a NextIndex quorum's. Nothing else does: not a timeout, and not
// the sight of others ahead.
func (m *Machine) enter(now time.Time, q *hashchain.Quorum) {
	m.index, m.marked, m.began, m.asked = q.Index+1, q.Block, now, false
	m.ballots = slices.DeleteFunc(m.ballots, func(b hashchain.Ballot) bool { return b.Index < q.Index })
	m.quorums = slices.DeleteFunc(m.quorums, func(old *hashchain.Quorum) bool { return old.Index < q.Index })
	for index := range m.best {
		if index < m.index {
			delete(m.best, index)
		}
	}
}
