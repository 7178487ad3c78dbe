package cyclical

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

func (m *Machine) hear(now time.Duration, from arena.ID, v Vote, out *arena.Effects) {
	if m.heard[v] || v.Height <= m.final.Height {
		return
	}
	if m.heard[v] = true; m.nodes[v.Target] == nil {
		m.request(now, from, v.Target, out)
	}
	if !m.count(v, out) {
		m.waiting = append(m.waiting, v)
	}
}

// retry counts the waiting votes that can be. Counting one can root another.
func (m *Machine) retry(out *arena.Effects) {
	for before := -1; before != len(m.waiting); {
		before = len(m.waiting)
		m.waiting = slices.DeleteFunc(m.waiting, func(v Vote) bool { return v.Height <= m.final.Height || m.count(v, out) })
	}
}

// count weighs a vote, or reports that it must wait.
func (m *Machine) count(v Vote, out *arena.Effects) bool {
	source, target := m.nodes[v.Source], m.nodes[v.Target]
	switch {
	case target == nil:
		return false
	case v.Source == 0:
		m.pool[v] = true
		return true
	case source == nil || !source.under(target):
		return true // the target's ancestors are all here, so it never will be valid
	case !source.rooted.Has(v.Miner) && !source.under(m.final):
		return false
	}
	if m.pool[v] = true; target.Height > m.latest[v.Miner].Height {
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
		delete(m.pool, v)
	}
}

// unrecorded returns the votes, for any branch, that a chain lacks.
func (m *Machine) unrecorded(head *node) []Vote {
	votes := maps.Clone(m.pool)
	for n := head; n != m.final; n = n.parent {
		for _, v := range n.Annex.(Annex).Votes {
			delete(votes, v)
		}
	}
	return slices.SortedFunc(maps.Keys(votes), func(a, b Vote) int {
		return cmp.Or(a.Height-b.Height, int(a.Miner-b.Miner), cmp.Compare(a.Target, b.Target), cmp.Compare(a.Source, b.Source))
	})
}
