package caravel

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// noBlock is nil: the value of a NextIndex vote that marks no block.
var noBlock common.Hash

// Config is what is fixed for one height.
type Config struct {
	Epoch  epoch.Number
	Height epoch.Height
	Opened time.Time     // when the node had the parent
	Lambda time.Duration // in index 1
	// Filter is how long index 1 waits for a better bid or proposal, from [Pace.Filter].
	Filter time.Duration
	// Sampled says that each step draws its own committee.
	Sampled bool
	// Priority returns the node's own priority in an index, if it has a proposer's seat there.
	Priority func(hashchain.Index) (Priority, bool)
}

// Machine is one node's part in deciding one height.
type Machine struct {
	config Config

	index   hashchain.Index
	marked  common.Hash
	began   time.Time // when the clock of this index started, or zero
	ticked  time.Time
	resent  time.Time
	asked   bool                // for a block to propose in this index
	pending time.Time           // since when a proposal that claims to be the best has been under validation, or zero
	arrival time.Duration       // of index 1's best proposal or its bid, after its turn; negative if there has been none
	crowded hashchain.Index     // the highest index in which a crowd has voted
	ballots []hashchain.Ballot  // cast in this index and the last
	quorums []*hashchain.Quorum // of the last index and any later one
	decided *hashchain.Quorum
	done    bool

	blocks  map[common.Hash]*hashchain.Block // validated
	kept    []*hashchain.Block               // voted for, and so in the record
	best    map[hashchain.Index]proposal
	bid     bid
	fetched map[common.Hash]bool

	unsaved bool
	effects []Effect
}

// New returns a machine in index 1, whose clock has not started.
func New(config Config) *Machine {
	return &Machine{
		config:  config,
		index:   1,
		arrival: -1,
		blocks:  map[common.Hash]*hashchain.Block{},
		best:    map[hashchain.Index]proposal{},
		fetched: map[common.Hash]bool{},
	}
}

// Index returns the index that the node is in.
func (m *Machine) Index() hashchain.Index { return m.index }

// Started reports whether the clock is running.
func (m *Machine) Started() bool { return !m.began.IsZero() }

// Start starts the clock of index 1, on work or on the heartbeat.
func (m *Machine) Start(now time.Time) []Effect {
	if !m.Started() {
		m.began = now
	}
	return m.Tick(now)
}

// Hold takes a block that the caller has validated.
func (m *Machine) Hold(now time.Time, block *hashchain.Block) []Effect {
	m.blocks[block.Hash()] = block
	return m.Tick(now)
}

// Tick applies every rule that is due. The caller calls it at [Machine.Wake], and may at any time.
func (m *Machine) Tick(now time.Time) []Effect {
	m.ticked = now
	switch {
	case m.done:
	case m.decided != nil:
		m.commit()
	case m.Started():
		m.propose(now)
		m.prevote(now)
		m.precommit()
		m.nextIndex(now)
		m.resend(now)
	}
	effects := m.effects
	if m.unsaved {
		effects = slices.Insert(effects, 0, Effect(Save{m.record()}))
	}
	m.effects, m.unsaved = nil, false
	return effects
}

// Wake returns when a rule next falls due, and false if none does without an input. It goes by the last
// tick, so a rule that has fallen due since then is not missed.
func (m *Machine) Wake() (time.Time, bool) {
	switch {
	case !m.Started() || m.decided != nil:
		return time.Time{}, false
	case m.left():
		return m.resent.Add(m.config.ResendInterval()), true
	case m.ticked.Before(m.prevoteTime()):
		return m.prevoteTime(), true
	}
	return m.deadline(), true
}

// cast records a ballot of this index, which may leave only once the record is saved.
func (m *Machine) cast(step hashchain.Step, block common.Hash) {
	ballot := hashchain.Ballot{Epoch: m.config.Epoch, Height: m.config.Height, Index: m.index, Step: step, Block: block}
	if held := m.blocks[block]; held != nil && !slices.ContainsFunc(m.kept, func(b *hashchain.Block) bool { return b.Hash() == block }) {
		m.kept = append(m.kept, held)
	}
	m.ballots, m.unsaved = append(m.ballots, ballot), true
	m.send(ballot)
}

func (m *Machine) send(ballot hashchain.Ballot) {
	cast := Cast{Ballot: ballot}
	if ballot.Step == hashchain.Propose {
		cast.Block = m.blocks[ballot.Block]
	}
	m.effects = append(m.effects, cast)
}

// voted returns the block of the node's first ballot in a step of this index.
func (m *Machine) voted(step hashchain.Step) (common.Hash, bool) {
	for _, b := range m.ballots {
		if b.Index == m.index && b.Step == step {
			return b.Block, true
		}
	}
	return noBlock, false
}

// holds reports whether a block is here and valid, and if not asks for it.
func (m *Machine) holds(block common.Hash) bool {
	if m.blocks[block] != nil {
		return true
	}
	if !m.fetched[block] {
		m.fetched[block] = true
		m.effects = append(m.effects, Fetch{block})
	}
	return false
}

func (m *Machine) commit() {
	if m.holds(m.decided.Block) {
		m.done = true
		m.effects = append(m.effects, Commit{m.decided})
	}
}
