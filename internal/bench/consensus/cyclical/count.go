package cyclical

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

type ballot struct {
	Vote
	recorded bool
}

// receipts is whose votes for one target have been counted, and whose are in a final block.
type receipts struct{ counted, recorded arena.Tally }

func (m *Machine) receiptsOf(v Vote) *receipts {
	r := m.receipts[v.Target]
	if r == nil {
		r = &receipts{}
		m.receipts[v.Target] = r
	}
	return r
}

// hear takes a vote from its miner, or from a block. One that a block records was rooted on that chain.
func (m *Machine) hear(now time.Duration, from arena.ID, v Vote, recorded bool, out *arena.Effects) {
	if v.Height <= m.final.Height || m.receiptsOf(v).counted.Has(v.Miner) {
		return
	}
	if recorded {
		out.Spend(arena.VerifyPlain)
	}
	if m.nodes[v.Target] == nil {
		m.request(now, from, v.Target, out)
	}
	if b := (ballot{v, recorded}); !m.count(b, out) {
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
	source, target := m.nodes[v.Source], m.nodes[v.Target]
	switch {
	case target == nil:
		return false
	case source == nil || !source.under(target):
		return true // the target's ancestors are all here, so it never will be valid
	case !v.recorded && !source.rooted.Has(v.Miner) && !source.under(m.final):
		return false
	case !m.receiptsOf(v.Vote).counted.Add(m.seat.Table, v.Miner):
		return true
	}
	if m.pool = append(m.pool, v.Vote); target.Height > m.latest[v.Miner].Height {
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
	m.pool = slices.DeleteFunc(m.pool, func(v Vote) bool { return m.receiptsOf(v).recorded.Has(v.Miner) })
}

// unrecorded returns the votes, for any branch, that a chain lacks.
func (m *Machine) unrecorded(head *node) []Vote {
	recorded := map[Vote]bool{}
	for n := head; n != m.final; n = n.parent {
		for _, v := range n.Annex.(Annex).Votes {
			recorded[v] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(m.pool), func(v Vote) bool { return recorded[v] })
}
