package sim

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/sim/ledger"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// audit is the one true history: the first block that any node made final at each height.
type audit struct {
	states []*hashchain.State // by height
	ledger *ledger.Ledger
	// held is the bodies that honest nodes have synced, by the hash of their hash block.
	held map[common.Hash]*txchain.Block
	// expected is a shard's accounts after each final block that no storer has executed yet.
	expected map[common.Hash]map[common.Address]ledger.Account
	assigned map[link.Peer]shard.Set  // by any table so far, for good or for a term
	served   map[tenure]time.Duration // when a table that gave a node a shard was last in force
	library
	signatures
	certificates
	consent
}

type tenure struct {
	peer  link.Peer
	shard shard.ID
}

func (a *audit) head() *hashchain.State { return a.states[len(a.states)-1] }

func (a *audit) height() epoch.Height { return epoch.Height(len(a.states) - 1) }

func (r *run) openAudit() {
	start := r.chain.Start(r.genesis)
	r.audit = audit{
		states: []*hashchain.State{start}, ledger: newLedger(r.genesis), signatures: newSignatures(), consent: newConsent(r.genesis.Params),
		certificates: newCertificates(), library: newLibrary(r.chain.Shards), served: map[tenure]time.Duration{},
		held: map[common.Hash]*txchain.Block{}, expected: map[common.Hash]map[common.Address]ledger.Account{}, assigned: map[link.Peer]shard.Set{},
	}
	r.noteStorers(start.Current.Table, start.Coming)
}

func (r *run) noteStorers(tables ...epoch.Table) {
	a := &r.audit
	for _, table := range tables {
		for id := range shard.ID(r.chain.Shards.Creation()) {
			for _, peer := range table.Storers(id) {
				a.assigned[peer], a.served[tenure{peer, id}] = a.assigned[peer].With(id), r.Now()
			}
		}
	}
}

func (r *run) auditFinal(m *member, t *hashchain.Transition) {
	h := t.Block.Height
	m.reached = h
	if h > r.audit.height() {
		r.extend(m, t)
	} else if first := r.audit.states[h].HeadHash(); first != t.State.HeadHash() {
		r.fail(checkFork, "%v made %.4x final at height %d, where %.4x already was", m, t.State.HeadHash().Bytes(), h, first[:])
	}
}

// auditStart also finds the blocks that reached a disk as its node crashed, which nobody has announced.
func (r *run) auditStart(m *member) {
	head := m.Engine().State().Head.Height
	if head < m.reached {
		r.fail(checkKept, "%v had block %d, and starts again from %d", m, m.reached, head)
	}
	for r.audit.height() < head {
		block, err := m.Engine().Store().Block(r.audit.height() + 1)
		r.must(err)
		t, err := r.audit.head().Apply(block)
		if err != nil {
			r.fail(checkFork, "%v has a block %d that does not follow: %v", m, block.Height, err)
		}
		r.extend(m, t)
	}
}

func (r *run) extend(m *member, t *hashchain.Transition) {
	a, b := &r.audit, t.Block
	parent := a.head()
	if b.Parent != parent.HeadHash() {
		r.fail(checkFork, "%v made a block %d final that is not on block %d", m, b.Height, a.height())
	}
	decision, err := m.Engine().Store().Decision(b.Height)
	if err != nil {
		r.fail(checkKept, "%v has no decision for block %d: %v", m, b.Height, err)
	}
	r.note("block %d is %.4x: epoch %d, index %d, %d hash blocks, %d transactions", b.Height, b.Hash().Bytes(), b.Epoch, decision.Index, len(b.HashBlocks()), b.TxCount)
	if !r.chain.Sampled(parent.Current) {
		if err := a.ledger.CheckQuorum(addresses(parent.Current.Table, decision.Certificate.Signers)); err != nil {
			r.fail(checkQuorum, "block %d: %v", b.Height, err)
		}
	}
	r.auditDecidable(b.Height, b.Hash())
	r.auditSubChain(parent, b.SubChain)
	for _, evidence := range b.Evidence {
		if offender := r.memberOf(parent.Registry.Find(evidence.Validator).Peer); offender != nil && offender.honest() {
			r.fail(checkBlame, "%v is slashed", offender)
		}
	}
	a.states, r.chain = append(a.states, t.State), t.State.Chain()
	r.shelve(parent, b)
	r.post(parent, t)
	r.auditRules(t)
	if b.Opens != nil {
		for _, call := range r.openers {
			r.After(0, func() { call(t.State) })
		}
		r.noteStorers(parent.Current.Table, t.State.Coming)
		if !r.withinAssumptions(t.State.Coming) {
			r.After(0, r.retireAdversaries)
		}
	}
}

func (r *run) penalised(by *world.Node, peer link.Peer, cause error) {
	m, accused := r.members[by.Index], r.memberOf(peer)
	switch {
	case r.sybils[peer]:
	case m.honest() && (accused == nil || accused.honest()):
		r.fail(checkBlame, "%v penalises %s: %v", m, r.nameOf(peer), cause)
	case accused != nil && !accused.honest() && !accused.hostile():
		r.Pardon(peer) // it has retired, and counts as honest: this was on its way, or parked
	case by.Shuns(peer):
		r.note("%v cuts off %v: %v", m, accused, cause)
	}
}

func (r *run) sent(m *world.Message) {
	from := r.members[m.Author.Index]
	r.traceMessage(from, m)
	r.auditCombining(from, m)
	if from.honest() {
		r.auditSignature(from, m)
	}
	for _, watch := range r.watchers {
		watch(from, m)
	}
}
