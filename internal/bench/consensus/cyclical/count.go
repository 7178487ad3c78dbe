package cyclical

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

type ballot struct {
	Vote
	*receipts // of its target
	inBlock   bool
}

// receipts is whose votes for one target have been counted, and whose are in a final block.
type receipts struct {
	counted, recorded arena.Tally
	target            uint64
	node              *node // the target, once it is here
}

// receiptsOf spares most votes a search, as those for one target come together.
func (m *Machine) receiptsOf(v Vote) *receipts {
	if m.lately == nil || m.lately.target != v.Target {
		if m.lately = m.receipts[v.Target]; m.lately == nil {
			m.lately = &receipts{target: v.Target}
			m.receipts[v.Target] = m.lately
		}
	}
	return m.lately
}

func (m *Machine) targetOf(r *receipts) *node {
	if r.node == nil {
		r.node = m.nodes[r.target]
	}
	return r.node
}

// hear takes a vote from its miner, or from a block. One that a block records was rooted on that chain.
func (m *Machine) hear(now time.Duration, from arena.ID, v Vote, recorded bool, out *arena.Effects) {
	if v.Height <= m.final.Height || m.receiptsOf(v).counted.Has(v.Miner) {
		return
	}
	if recorded {
		out.Spend(arena.VerifyPlain)
	}
	b := ballot{v, m.receiptsOf(v), recorded}
	if m.targetOf(b.receipts) == nil {
		m.request(now, from, v.Target, out)
	}
	if !m.count(b, out) {
		m.waiting = append(m.waiting, b)
	}
}

// retry counts the waiting votes that can be. Counting one can root another.
func (m *Machine) retry(out *arena.Effects) {
	for before := -1; before != len(m.waiting); {
		before = len(m.waiting)
		m.waiting = slices.DeleteFunc(m.waiting, func(v ballot) bool { return v.Height <= m.final.Height || m.count(v, out) })
	}
}

// count weighs a vote, or reports that it must wait.
func (m *Machine) count(v ballot, out *arena.Effects) bool {
	target := m.targetOf(v.receipts)
	if target == nil {
		return false
	}
	source := target.parent
	if source == nil || source.Hash != v.Source {
		source = m.nodes[v.Source]
	}
	switch {
	case source == nil || !source.under(target):
		return true // the target's ancestors are all here, so it never will be valid
	case !v.inBlock && !source.rooted.Has(v.Miner) && !source.under(m.final):
		return false
	case !v.counted.Add(m.seat.Table, v.Miner):
		return true
	}
	if m.pool = append(m.pool, v); target.Height > m.latest[v.Miner].Height {
		m.latest[v.Miner] = target
	}
	continuous, sealed := target.Height-source.Height < 2*m.cycle, m.final.Height
	for n := target; n.Height > m.final.Height; n = n.parent {
		n.weight += m.seat.Stakes[v.Miner]
		n.rooted.Add(m.seat.Table, v.Miner)
		if continuous && target.Height-n.Height < m.cycle && n.sealing.Add(m.seat.Table, v.Miner) && m.seat.Quorum(n.sealing.Stake) {
			sealed = max(sealed, earliestRetracement(n.Height, target))
		}
	}
	m.finalise(target.at(sealed), out)
	return true
}

func (m *Machine) finalise(n *node, out *arena.Effects) {
	if n == m.final || !m.final.under(n) {
		return
	}
	m.finalise(n.parent, out)
	m.final = n
	out.Finalise(n.Block)
	for _, v := range n.Annex.(Annex).Votes {
		m.receiptsOf(v).recorded.Add(m.seat.Table, v.Miner)
	}
	m.pool = slices.DeleteFunc(m.pool, func(v ballot) bool { return v.recorded.Has(v.Miner) })
}

// unrecorded returns the votes, for any branch, that a chain lacks.
func (m *Machine) unrecorded(head *node) []Vote {
	recorded := map[Vote]bool{}
	for n := head; n != m.final; n = n.parent {
		for _, v := range n.Annex.(Annex).Votes {
			recorded[v] = true
		}
	}
	var votes []Vote
	for _, v := range m.pool {
		if !recorded[v.Vote] {
			votes = append(votes, v.Vote)
		}
	}
	return votes
}
