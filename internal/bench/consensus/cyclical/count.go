package cyclical

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

type ballot struct {
	*Vote
	*receipts // of its target
	inBlock   bool
}

// receipts is whose votes for one target have been counted, and whose are in a final block.
type receipts struct {
	target            uint64
	node              *node // the target, once it is here
	counted, recorded arena.Tally
}

func (m *Machine) receiptsOf(v *Vote) *receipts {
	for len(m.receipts) <= v.Height {
		m.receipts = append(m.receipts, nil)
	}
	for _, r := range m.receipts[v.Height] {
		if r.target == v.Target {
			return r
		}
	}
	r := &receipts{target: v.Target}
	m.receipts[v.Height] = append(m.receipts[v.Height], r)
	return r
}

func (m *Machine) targetOf(r *receipts) *node {
	if r.node == nil {
		r.node = m.nodes[r.target]
	}
	return r.node
}

// hear takes a vote from its miner, or from a block. One that a block records was rooted on that chain.
func (m *Machine) hear(now time.Duration, from arena.ID, v *Vote, recorded bool, out *arena.Effects) {
	if v.Height <= m.final.Height {
		return
	}
	b := ballot{v, m.receiptsOf(v), recorded}
	if b.counted.Has(v.Miner) {
		return
	}
	if recorded {
		out.Spend(arena.VerifyPlain)
	}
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
	for source != nil && source.Hash != v.Source {
		source = source.parent
	}
	switch {
	case source == nil:
		return true // the target's ancestors are all here, so it never will be valid
	case !v.inBlock && !source.rooted.Has(v.Miner) && !source.under(m.final):
		return false
	case !v.counted.Add(m.seat.Table, v.Miner):
		return true
	}
	if m.pool = append(m.pool, v); target.Height > m.latest[v.Miner].Height {
		m.latest[v.Miner] = target
	}
	target.weight += m.seat.Stakes[v.Miner]
	for n := target; n.Height > m.final.Height && !n.rooted.Has(v.Miner); n = n.parent {
		n.rooted.Add(m.seat.Table, v.Miner)
	}
	if target.Height-source.Height < 2*m.cycle {
		m.seal(v.Miner, target, out)
	}
	return true
}

// seal counts a vote from a recent source towards the finality of the cycle of blocks that ends in its target.
func (m *Machine) seal(miner arena.ID, target *node, out *arena.Effects) {
	sealed := m.final.Height
	for n := target; n.Height > max(m.final.Height, target.Height-m.cycle); n = n.parent {
		if n.sealing.Add(m.seat.Table, miner) && m.seat.Quorum(n.sealing.Stake) {
			sealed = max(sealed, earliestRetracement(n.Height, target))
		}
	}
	if sealed > m.final.Height {
		m.finalise(target.at(sealed), out)
		m.pool = slices.DeleteFunc(m.pool, func(v ballot) bool { return v.recorded.Has(v.Miner) })
	}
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
}

// unrecorded returns the votes, for any branch, that a chain lacks.
func (m *Machine) unrecorded(head *node) []*Vote {
	recorded := map[Vote]bool{}
	for n := head; n != m.final; n = n.parent {
		for _, v := range n.Annex.(Annex).Votes {
			recorded[*v] = true
		}
	}
	var votes []*Vote
	for _, v := range m.pool {
		if !recorded[*v.Vote] {
			votes = append(votes, v.Vote)
		}
	}
	return votes
}
