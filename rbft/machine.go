package rbft

import (
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

// Config is what is fixed on one parent.
type Config struct {
	Rounds hashchain.Rounds
	// Leads reports whether the node leads a round.
	Leads func(shard.Round) bool
	// Slack is how long the node itself has lately taken to execute a block. Others are likely to be
	// as slow, so it gives their proposals that much longer before it adds a rival to the load.
	Slack time.Duration
	// Ordered keeps rounds in their order. It is false only in protocol 1.
	Ordered bool
	// OneStep has those whom the leader asks vote once. It is false only in protocol 1, which has a prepare phase first.
	OneStep bool
}

// Machine is one node's part in finding one shard's next block.
type Machine struct {
	config    Config
	proposals []*proposal // in ascending order of round
	seen      []sighting
	floor     shard.Round // no proposal is taken at or below it, as one may have been and then forgotten
	certified bool
	ticked    time.Time
	progress  time.Time // when a proposal last moved on
	busy      time.Time // since when the node has been executing a proposal, or zero

	work     time.Time   // from when there has been something to propose, or zero
	turn     shard.Round // the round that the node is entitled to and has not used, or zero
	waiting  time.Time   // since when it has had a turn
	used     shard.Round // the last round that it proposed in or passed on
	building shard.Round // the round that a block is being built for, or zero

	effects []Effect
}

// New returns a machine that has seen nothing.
func New(config Config) *Machine { return &Machine{config: config} }

// Certified says whether the node has a certified block on this parent that the beacon would accept.
func (m *Machine) Certified(now time.Time, certified bool) []Effect {
	if certified && !m.certified {
		// Whoever leads now has just seen the certificate go by, so passing it on can wait a round.
		m.used, m.turn = max(m.used, m.open(now)), 0
	}
	m.certified = certified
	return m.Tick(now)
}

// Tick applies every rule that is due. The caller calls it at [Machine.Wake], and may at any time.
func (m *Machine) Tick(now time.Time) []Effect {
	m.ticked = now
	m.vote(now)
	m.lead(now)
	effects := m.effects
	m.effects = nil
	return effects
}

func (m *Machine) emit(e Effect) { m.effects = append(m.effects, e) }
