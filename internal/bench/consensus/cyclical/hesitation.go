package cyclical

import "github.com/dbscp/dbscp/internal/bench/consensus/arena"

// vote casts the miner's vote for the top block, if one is due.
func (m *Machine) vote(out *arena.Effects) {
	head := m.head()
	if head.Height < m.due {
		return
	}
	source := m.source(head)
	if source == nil || source == head {
		return
	}
	v := &Vote{m.seat.ID, source.Hash, head.Hash, head.Height}
	m.anchor, m.due = head, head.Height+m.cycle
	out.Broadcast(v)
	m.count(ballot{Vote: v, receipts: m.receiptsOf(v)}, out)
}

// source returns the block from which the miner may vote for a chain, or nil if there is none.
func (m *Machine) source(head *node) *node {
	shared := fork(m.anchor, head)
	switch {
	case shared == m.anchor:
		return m.anchor
	case shared.Height < m.final.Height:
		// The paper has it cast a sourceless vote, and wait for that target to be final. But a block that
		// equivocators helped to finalise may then be the last, with too few miners left to root another.
		return m.final
	}
	// Both chains must hesitate as far back as their fork. The one that lost has no new blocks to say so,
	// and is judged by the votes as they stand.
	left, keyFork := m.retracement(m.anchor, head.Height)
	if keyFork && max(left, earliestRetracement(m.anchor.Height, head)) <= shared.Height {
		return shared
	}
	return nil
}

// retracement reports whether the chain that ends in top has a key fork, as seen from a height. If so it
// traces the miners' last votes back, to the highest block that more than two thirds are behind.
func (m *Machine) retracement(top *node, height int) (point int, keyFork bool) {
	var recent uint64
	leaving := map[int]uint64{} // the stake whose last votes leave the chain at each height
	for miner, target := range m.latest {
		stake := m.seat.Stakes[miner]
		if target.Height <= max(m.final.Height-2*m.cycle, -1) {
			continue // it is not recent, and is behind no block that is still open
		}
		shared := fork(target, top)
		if leaving[shared.Height] += stake; (shared == target || shared == top) && height-target.Height <= 2*m.cycle {
			recent += stake
		}
	}
	if m.seat.Quorum(recent) {
		return 0, false
	}
	var behind uint64
	for point = top.Height; point > m.final.Height; point-- {
		if behind += leaving[point]; m.seat.Quorum(behind) {
			break
		}
	}
	return point, true
}

// earliestRetracement returns the actual retracement point at a height of a chain, as far as it is known:
// the earliest that a block names from there to the top.
func earliestRetracement(height int, top *node) int {
	point := height
	for n := top; n.Height >= max(height, 1); n = n.parent {
		point = min(point, n.Annex.(Annex).Retracement)
	}
	return point
}
