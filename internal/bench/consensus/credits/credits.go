// Package credits is the Credits consensus, for study: one [Machine] decides one round.
//
// # Rules
//
// The last block names the round's trusted nodes and its work. Every validator sends them that block's
// hash, and each lists the first to come as candidates. A stage ends when all have been heard, or on time.
//
//   - Stage 1: each sends the others a package, with its verdict on the work and its candidates.
//   - Stage 2: each sends the digests of the packages that it got. A node is correct if a majority got its
//     package, nobody got another, and its verdict is the majority's.
//   - Stage 3: each makes the block from the correct packages, signs it, and sends the others its signature.
//   - The writer, drawn from the correct nodes, sends all validators the block with a majority's signatures.
//     If it does not, the next correct node does a stage later, and so on.
//
// A round that finds no majority is attempted again. Two majorities may have only a liar in common, so
// one liar can fork it if the others are apart. So can stages too short for the network, with no liar: a
// second attempt may not learn which block a majority signed in the first.
package credits

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// maxTrusted bounds the traffic, while a quarter of the validators is a majority of under 1% of draws.
const maxTrusted = 21

// Trusted returns how many trusted nodes a round has. It is odd, so that one of two halves has a majority.
func Trusted(validators int) int { return min(validators/2|1, maxTrusted) }

// Engine returns a validator that decides round after round. The first trusts the first validators.
func Engine(seat arena.Seat, stage time.Duration) arena.Machine {
	genesis, trusted := *seat.Genesis, make([]arena.ID, Trusted(seat.Size()))
	for i := range trusted {
		trusted[i] = arena.ID(i)
	}
	genesis.Annex = Table{Trusted: trusted}
	return &arena.Sequence{
		Open:       func(now time.Duration, parent *arena.Block) arena.Machine { return New(seat, stage, now, parent) },
		ProofBytes: proofBytes(len(trusted)), ProofCost: proofCost(len(trusted)), Chain: []*arena.Block{&genesis},
	}
}

func proofCost(trusted int) time.Duration {
	return time.Duration(majority(trusted)) * arena.VerifyPlain
}

type stage int

const (
	opening stage = iota
	listing       // candidates
	packaging
	comparing
	signing
	writing  // it has a majority's signatures, and waits for its turn
	watching // it is not trusted
)

// Machine is one validator's part in one round.
type Machine struct {
	seat   arena.Seat
	timer  time.Duration
	parent *arena.Block
	Table
	place int // among the trusted

	stage      stage
	ends       time.Duration
	opened     time.Duration
	candidates []arena.ID
	attempt    attempt
	signed     *arena.Block
	turn       int // as a writer
}

// attempt is what has come from each trusted node, by its place.
type attempt struct {
	number     int
	packages   []*Package
	vectors    [][]uint64
	signatures []uint64
}

// New returns the machine for the round after a block, whose annex is a [Table].
func New(seat arena.Seat, stage, now time.Duration, parent *arena.Block) *Machine {
	m := &Machine{seat: seat, timer: stage, parent: parent, Table: parent.Annex.(Table), opened: now, ends: now}
	m.place = slices.Index(m.Trusted, seat.ID)
	m.forget(0)
	return m
}

func (m *Machine) forget(number int) {
	n := len(m.Trusted)
	m.attempt = attempt{number, make([]*Package, n), make([][]uint64, n), make([]uint64, n)}
}

// length is that of a stage. It grows by half with each attempt, as Caravel's λ does, to outgrow any delay.
func (m *Machine) length() time.Duration { return m.timer * time.Duration(m.attempt.number+2) / 2 }

// Wake implements [arena.Machine].
func (m *Machine) Wake() time.Duration { return m.ends }

// Receive implements [arena.Machine].
func (m *Machine) Receive(now time.Duration, from arena.ID, message arena.Message, out *arena.Effects) {
	place, a := slices.Index(m.Trusted, from), &m.attempt
	if _, open := message.(Candidacy); !open && place < 0 {
		return
	}
	switch message := message.(type) {
	case Candidacy:
		m.list(from)
	case *Package:
		if message.Attempt > a.number && m.stage != writing {
			m.forget(message.Attempt)
			m.pack(now, out)
		}
		if message.Attempt == a.number {
			a.packages[place] = message
		}
	case Vector:
		if message.Attempt == a.number {
			a.vectors[place] = message.Digests
		}
	case Signature:
		if message.Attempt == a.number {
			a.signatures[place] = message.Block
		}
	case Meta:
		out.Spend(proofCost(len(m.Trusted)) + arena.CheckBlock)
		out.Finalise(message.Block)
		return
	}
	m.Tick(now, out)
}

func (m *Machine) list(candidate arena.ID) {
	if len(m.candidates) < len(m.Trusted) && !slices.Contains(m.candidates, candidate) {
		m.candidates = append(m.candidates, candidate)
	}
}

// Tick implements [arena.Machine].
func (m *Machine) Tick(now time.Duration, out *arena.Effects) {
	for a := &m.attempt; ; {
		switch late := now >= m.ends; {
		case m.stage == opening:
			m.open(now, out)
		case m.stage == listing && (late || len(m.candidates) == len(m.Trusted)):
			out.Spend(arena.CheckBlock)
			m.pack(now, out)
		case m.stage == packaging && (late || !slices.Contains(a.packages, nil)):
			m.compare(now, out)
		case m.stage == comparing && (late || m.heardAll()):
			m.sign(now, out)
		case m.stage == signing && m.signed != nil && count(a.signatures, m.signed.Hash) >= majority(len(m.Trusted)):
			m.stage, m.ends = writing, now+time.Duration(m.turn)*m.length()
		case m.stage == signing && late:
			m.forget(a.number + 1)
			m.pack(now, out)
		case m.stage == writing && late:
			out.Broadcast(Meta{m.signed})
			out.Finalise(m.signed)
			return
		default:
			return
		}
	}
}

func (m *Machine) open(now time.Duration, out *arena.Effects) {
	out.Send(Candidacy{}, m.Trusted...)
	if m.stage, m.ends = watching, arena.Never; m.place >= 0 {
		m.stage, m.ends = listing, now+m.length()
		m.list(m.seat.ID)
	}
}

func (m *Machine) pack(now time.Duration, out *arena.Effects) {
	p := &Package{
		Attempt: m.attempt.number, Digest: arena.Mix(uint64(m.seat.ID), m.seat.Twin, uint64(now)), Indicator: uint64(m.Work),
		Candidates: slices.Clone(m.candidates), Work: m.seat.WorkBy(now), Signed: m.signed,
	}
	m.attempt.packages[m.place], m.stage, m.ends = p, packaging, now+m.length()
	out.Send(p, m.Trusted...)
}

func (m *Machine) compare(now time.Duration, out *arena.Effects) {
	digests := make([]uint64, len(m.Trusted))
	for i, p := range m.attempt.packages {
		if p != nil {
			digests[i] = p.Digest
		}
	}
	m.attempt.vectors[m.place], m.stage, m.ends = digests, comparing, now+m.length()
	out.Send(Vector{m.attempt.number, digests}, m.Trusted...)
}

// heardAll reports whether stage 2 is complete. Nobody waits twice for a node that missed stage 1.
func (m *Machine) heardAll() bool {
	for i, p := range m.attempt.packages {
		if p != nil && m.attempt.vectors[i] == nil {
			return false
		}
	}
	return true
}

// sign waits out stage 3 even if it has nothing to sign, so that all attempt the round again together.
func (m *Machine) sign(now time.Duration, out *arena.Effects) {
	m.stage, m.ends = signing, now+m.length()
	correct := m.attempt.correct()
	if len(correct) == 0 {
		return
	}
	m.signed, m.turn = m.block(correct), writerTurn(m.parent, correct, m.place)
	m.attempt.signatures[m.place] = m.signed.Hash
	out.Send(Signature{m.attempt.number, m.signed.Hash}, m.Trusted...)
}

func count[T comparable](all []T, one T) (n int) {
	for _, v := range all {
		if v == one {
			n++
		}
	}
	return n
}
