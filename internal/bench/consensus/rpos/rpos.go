// Package rpos is Ultrain's RPoS, for study: one [Machine] decides one height.
//
// # Rules
//
// The parent's seed names a main proposer and a backup. A height runs in phases of one length, and
// votes are counted as each ends. A quorum is more than two thirds of the validators.
//
//   - BA0: both propose, and each validator echoes the first block of each.
//   - BA1: it votes for the main block if that had a quorum of echoes, else for the backup if that had,
//     else for the empty block. A quorum of these votes decides.
//   - BAX: it repeats its vote in each phase until there is a quorum. After twenty phases the votes are
//     taken to be split, and it votes for the empty block.
//
// That last change of vote is not safe: a block may have been decided out of sight.
package rpos

import (
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

const (
	ba0, ba1 = 0, 1
	// givingUp is the first phase in which all vote for the empty block.
	givingUp = 20
)

// Proposal is a proposer's block, with the VRF proof of its seed.
type Proposal struct{ Block *arena.Block }

// Echo is a vote. From BA1 on it has a BLS signature, for the block's certificate.
type Echo struct {
	Phase int
	Block uint64
}

// Bytes implements [arena.Message].
func (Proposal) Bytes() int { return arena.StepBytes + arena.BlockBytes + arena.VRFBytes }

// Bytes implements [arena.Message].
func (e Echo) Bytes() int {
	if e.Phase == ba0 {
		return arena.StepBytes + arena.HashBytes
	}
	return arena.StepBytes + arena.HashBytes + arena.BLSBytes
}

// Engine returns a validator that decides height after height.
func Engine(seat arena.Seat, phase time.Duration) arena.Machine {
	return &arena.Sequence{
		Open:       func(now time.Duration, parent *arena.Block) arena.Machine { return New(seat, phase, now, parent) },
		ProofBytes: arena.CertificateBytes(seat.Size()), ProofCost: arena.VerifyBLS, Chain: []*arena.Block{seat.Genesis},
	}
}

// Machine is one validator's part in deciding one height.
type Machine struct {
	seat   arena.Seat
	length time.Duration // of a phase
	parent *arena.Block
	empty  *arena.Block

	started   bool
	phase     int
	ends      time.Duration
	proposers [2]arena.ID
	blocks    [2]*arena.Block
	echoes    map[uint64]*arena.Tally // of BA0
	votes     map[uint64]*arena.Tally // of BA1 and BAX together
	vote      uint64
}

// New returns a machine in BA0. Phases end at multiples of their length, which keeps validators in step.
func New(seat arena.Seat, phase, now time.Duration, parent *arena.Block) *Machine {
	return &Machine{
		seat: seat, length: phase, parent: parent, ends: now.Truncate(phase) + phase, proposers: Proposers(seat.Size(), parent),
		empty: &arena.Block{
			Hash: arena.Mix(parent.Hash), Parent: parent.Hash, Height: parent.Height + 1, Seed: arena.Mix(parent.Seed), Work: parent.Work, Empty: true,
		},
		echoes: map[uint64]*arena.Tally{}, votes: map[uint64]*arena.Tally{},
	}
}

// Proposers returns the main proposer and the backup of the height after a block.
func Proposers(validators int, parent *arena.Block) [2]arena.ID {
	n := uint64(validators)
	main := arena.Mix(parent.Seed, 0) % n
	return [2]arena.ID{arena.ID(main), arena.ID((main + 1 + arena.Mix(parent.Seed, 1)%(n-1)) % n)}
}

// Wake implements [arena.Machine].
func (m *Machine) Wake() time.Duration { return m.ends }

// Tick implements [arena.Machine].
func (m *Machine) Tick(now time.Duration, out *arena.Effects) {
	if !m.started {
		m.started = true
		m.propose(now, out)
	}
	if now < m.ends {
		return
	}
	if m.phase == ba0 {
		m.enter(now, ba1, m.candidate(), out)
		return
	}
	for _, b := range []*arena.Block{m.blocks[0], m.blocks[1], m.empty} {
		if b != nil && m.quorum(m.votes[b.Hash]) {
			out.Spend(arena.Aggregating(2*m.seat.Size()/3 + 1))
			out.Finalise(b)
			return
		}
	}
	m.enter(now, m.phase+1, m.vote, out)
}

// Receive implements [arena.Machine].
func (m *Machine) Receive(now time.Duration, from arena.ID, message arena.Message, out *arena.Effects) {
	switch message := message.(type) {
	case Proposal:
		for rank, proposer := range m.proposers {
			if from == proposer && m.blocks[rank] == nil {
				out.Spend(arena.VerifyVRF + arena.CheckBlock)
				m.hold(rank, message.Block, out)
			}
		}
	case Echo:
		m.count(from, message)
		// One that has fallen a phase behind joins the others. If it has yet to vote it follows their
		// vote, as its own count of BA0 is cut short and would split them.
		switch {
		case message.Phase <= m.phase:
		case m.phase > ba0:
			m.enter(now, message.Phase, m.vote, out)
		case m.holds(message.Block):
			m.enter(now, message.Phase, message.Block, out)
		}
	}
}

func (m *Machine) propose(now time.Duration, out *arena.Effects) {
	for rank, proposer := range m.proposers {
		if proposer == m.seat.ID {
			b := m.seat.Build(now, m.parent, out)
			out.Broadcast(Proposal{b})
			m.hold(rank, b, out)
		}
	}
}

func (m *Machine) hold(rank int, b *arena.Block, out *arena.Effects) {
	if m.blocks[rank] = b; m.phase == ba0 {
		m.cast(Echo{ba0, b.Hash}, out)
	}
}

func (m *Machine) holds(hash uint64) bool {
	return hash == m.empty.Hash || m.blocks[0] != nil && hash == m.blocks[0].Hash || m.blocks[1] != nil && hash == m.blocks[1].Hash
}

func (m *Machine) candidate() uint64 {
	for _, b := range m.blocks {
		if b != nil && m.quorum(m.echoes[b.Hash]) {
			return b.Hash
		}
	}
	return m.empty.Hash
}

func (m *Machine) enter(now time.Duration, phase int, vote uint64, out *arena.Effects) {
	if phase >= givingUp {
		vote = m.empty.Hash
	}
	if vote != m.vote {
		out.Spend(arena.SignBLS)
	}
	m.phase, m.vote, m.ends = phase, vote, now.Truncate(m.length)+m.length
	m.cast(Echo{phase, vote}, out)
}

func (m *Machine) cast(e Echo, out *arena.Effects) {
	out.Broadcast(e)
	m.count(m.seat.ID, e)
}

func (m *Machine) count(voter arena.ID, e Echo) {
	tallies := m.votes
	if e.Phase == ba0 {
		tallies = m.echoes
	}
	if tallies[e.Block] == nil {
		tallies[e.Block] = &arena.Tally{}
	}
	tallies[e.Block].Add(m.seat.Table, voter)
}

func (m *Machine) quorum(t *arena.Tally) bool { return t != nil && 3*t.Count > 2*m.seat.Size() }
