package rbft

import (
	"cmp"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

// MaxProposals bounds the proposals that a machine follows. Past it, the oldest round gives way.
const MaxProposals = 8

type proposal struct {
	round   shard.Round
	block   common.Hash
	seated  bool
	arrived time.Time

	executing, valid, prepared bool
	votes                      int // the phases that the node has voted in
}

// Wants reports whether the machine would follow a proposal in a round. It follows one in each,
// and so signs one block in each.
func (m *Machine) Wants(round shard.Round) bool {
	_, taken := m.search(round)
	return round > m.floor && !taken
}

func (m *Machine) search(round shard.Round) (int, bool) {
	return slices.BinarySearchFunc(m.proposals, round, func(p *proposal, r shard.Round) int { return cmp.Compare(p.round, r) })
}

// Proposed takes a hash block that extends the parent, in a round that is due, signed by that round's
// leader. seated says whether the node is to vote on it: see also [Machine.Asked].
func (m *Machine) Proposed(now time.Time, round shard.Round, block common.Hash, seated bool) []Effect {
	if !m.Wants(round) {
		return nil
	}
	i, _ := m.search(round)
	m.proposals = slices.Insert(m.proposals, i, &proposal{round: round, block: block, seated: seated && !m.Stale(now, round), arrived: now})
	m.Seen(now, round)
	if len(m.proposals) > MaxProposals {
		m.emit(Forget{m.proposals[0].block})
		m.floor, m.proposals = m.proposals[0].round, m.proposals[1:]
	}
	if m.inTurn(now, round) {
		m.progress = now
	}
	return m.Tick(now)
}

// Asked says that a block's leader wants the node's vote. One that asks again has lost it.
func (m *Machine) Asked(now time.Time, block common.Hash) []Effect {
	if p := m.find(block); p != nil && !m.Stale(now, p.round) {
		p.seated, p.votes = true, 0
	}
	return m.Tick(now)
}

// Valid says that a block has been executed, and is valid.
func (m *Machine) Valid(now time.Time, block common.Hash) []Effect {
	if p := m.find(block); p != nil {
		p.valid = true
	}
	return m.Tick(now)
}

// Prepared says that a block's prepare certificate has been verified.
func (m *Machine) Prepared(now time.Time, block common.Hash) []Effect {
	if p := m.find(block); p != nil && !p.prepared {
		p.prepared, m.progress = true, now
	}
	return m.Tick(now)
}

func (m *Machine) find(block common.Hash) *proposal {
	if i := slices.IndexFunc(m.proposals, func(p *proposal) bool { return p.block == block }); i >= 0 {
		return m.proposals[i]
	}
	return nil
}

func (m *Machine) vote(now time.Time) {
	for _, p := range m.proposals {
		if !p.seated {
			continue
		}
		// A block that this node knows to be certified may never have reached the others,
		// so it keeps voting for rivals.
		if !p.valid && !p.executing {
			p.executing = true
			m.emit(Execute{p.block})
		}
		if p.valid && p.votes == 0 && (p.prepared || !now.Before(m.voteTime(p))) {
			p.votes++
			if !p.prepared && !m.config.OneStep {
				m.emit(Vote{hashchain.Prepare, p.block})
			}
		}
		if p.valid && (p.prepared || m.config.OneStep) && p.votes == 1 {
			p.votes++
			m.emit(Hold{p.block})
			m.emit(Vote{hashchain.Commit, p.block})
		}
	}
}
