package credits

import "github.com/dbscp/dbscp/internal/bench/consensus/arena"

// idBytes is the size of a validator's name in a list: its place in the table, and not its key.
const idBytes = 2

// Table is a round's orders, which the block before it carries as its annex.
type Table struct {
	Trusted []arena.ID
	Work    int // that the round's block will reach
}

// Candidacy is the hash of the last block. It shows that its sender is up to date, and may be trusted next.
type Candidacy struct{}

// Package is stage 1: a trusted node's verdict on the round's work, and what it would have in the next table.
type Package struct {
	Attempt    int
	Digest     uint64 // its hash, which covers its sender's timestamp
	Indicator  uint64 // the hash of which transactions are valid
	Candidates []arena.ID
	Work       int
	// Signed is the block that its sender signed in an earlier attempt, if any.
	Signed *arena.Block
}

// Vector is stage 2: the signed digest of each package that its sender got, by the place of the package's sender.
type Vector struct {
	Attempt int
	Digests []uint64 // zero where it got none
}

// Signature is stage 3.
type Signature struct {
	Attempt int
	Block   uint64
}

// Meta is the writer's block, with the signatures of a majority of the trusted nodes.
type Meta struct{ Block *arena.Block }

// Bytes implements [arena.Message].
func (Candidacy) Bytes() int { return arena.StepBytes + arena.HashBytes }

// Bytes implements [arena.Message].
func (p *Package) Bytes() int {
	bytes := arena.StepBytes + 2*arena.HashBytes + idBytes*len(p.Candidates)
	if p.Signed != nil {
		bytes += arena.HashBytes + idBytes*len(p.Signed.Annex.(Table).Trusted)
	}
	return bytes
}

// Bytes implements [arena.Message].
func (v Vector) Bytes() int {
	return arena.StepBytes + len(v.Digests)*(arena.HashBytes+arena.PlainBytes)
}

// Bytes implements [arena.Message].
func (Signature) Bytes() int { return arena.StepBytes + arena.HashBytes }

// Bytes implements [arena.Message].
func (m Meta) Bytes() int {
	return arena.StepBytes + arena.BlockBytes + proofBytes(len(m.Block.Annex.(Table).Trusted))
}

func proofBytes(trusted int) int { return trusted*idBytes + majority(trusted)*arena.PlainBytes }

func majority(trusted int) int { return trusted/2 + 1 }
