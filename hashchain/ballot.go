package hashchain

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

const (
	// ProposerSeats is the expected number of seats that propose in one index.
	ProposerSeats = 26
	// sampledQuorumPercent of the expected seats are a quorum of a sampled committee.
	sampledQuorumPercent = 70
)

// Index counts Caravel's attempts at one height, from 1.
type Index uint32

// Step is a step of Caravel.
type Step uint8

// The steps.
const (
	Propose Step = iota
	Prevote
	Precommit
	NextIndex
)

// Ballot is what a signature in Caravel says.
type Ballot struct {
	Epoch  epoch.Number
	Height epoch.Height
	Index  Index
	Step   Step
	// Redraw is zero but in a sampled committee's repeats of NextIndex, where each value draws afresh.
	Redraw uint64
	Block  common.Hash // zero for nil, which only NextIndex allows
}

// WellFormed reports whether an honest node could sign the ballot.
func (b *Ballot) WellFormed() bool {
	return b.Index > 0 && (b.Step == NextIndex || b.Step < NextIndex && b.Redraw == 0 && b.Block != common.Hash{})
}

// Quorum is a ballot with the certificate of its committee.
type Quorum struct {
	Ballot
	Certificate cert.Certificate
}

// Decision is the precommit quorum that makes a beacon block final, less what the block says itself.
type Decision struct {
	Index       Index
	Certificate cert.Certificate
}

// BallotStatement returns what a validator signs to cast a ballot.
func (c *Chain) BallotStatement(b *Ballot) []byte { return codec.Statement("caravel", c.Genesis, b) }

// Sampled reports whether each of Caravel's steps draws its own committee in an epoch.
func (c *Chain) Sampled(e *epoch.Epoch) bool {
	return uint64(len(e.Table)) > c.In(e.Number).AllVoteLimit
}

// Voters returns the committee of a vote. A sampled one draws on the epoch's seed, so that a light
// client can check a decision knowing only the epoch.
func (c *Chain) Voters(e *epoch.Epoch, b *Ballot) *cert.Committee {
	c, stakes := c.In(e.Number), e.Stakes()
	committee := &cert.Committee{Weights: stakes.Each, Total: stakes.Total, Quorum: shard.Quorum(stakes.Total)}
	if c.Sampled(e) {
		committee.Drawers, committee.Expected = c.drawers(e), min(c.CaravelSeats, stakes.Total)
		committee.Quorum = (committee.Expected*sampledQuorumPercent + 99) / 100
		committee.Input = codec.Statement("voters", c.Genesis, []any{e.Seed, b.Height, b.Index, b.Step, b.Redraw})
	}
	return committee
}

// Proposers returns those who may propose in an index of the next height.
func (s *State) Proposers(index Index) *cert.Committee {
	stakes := s.Current.Stakes()
	return &cert.Committee{
		Weights:  stakes.Each,
		Total:    stakes.Total,
		Input:    codec.Statement("proposers", s.chain.Genesis, []any{s.Seed, s.Head.Height + 1, index}),
		Expected: ProposerSeats,
		Drawers:  s.chain.drawers(s.Current),
	}
}

// VerifyQuorum checks a quorum of an epoch, whose keys are in the ring.
func (c *Chain) VerifyQuorum(e *epoch.Epoch, q *Quorum, ring *cert.Keyring) error {
	if !q.WellFormed() || q.Step == Propose || q.Epoch != e.Number {
		return errors.New("the quorum's ballot is malformed, or of another epoch")
	}
	return c.Voters(e, &q.Ballot).Verify(ring, c.BallotStatement(&q.Ballot), &q.Certificate)
}

// VerifyDecision checks that the table of an epoch made a header final.
func (c *Chain) VerifyDecision(e *epoch.Epoch, h *Header, d *Decision, ring *cert.Keyring) error {
	ballot := Ballot{Epoch: h.Epoch, Height: h.Height, Index: d.Index, Step: Precommit, Block: h.Hash()}
	return c.VerifyQuorum(e, &Quorum{ballot, d.Certificate}, ring)
}
