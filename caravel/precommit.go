package caravel

import "github.com/dbscp/dbscp/hashchain"

// precommit never follows a NextIndex vote: that vote may have been for nil, and have helped to open
// the next index to another block.
func (m *Machine) precommit() {
	if _, precommitted := m.voted(hashchain.Precommit); precommitted || m.left() {
		return
	}
	if block, ok := m.prevoteQuorum(); ok && m.holds(block) {
		m.cast(hashchain.Precommit, block)
	}
}
