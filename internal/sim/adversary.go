package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

const actInterval = 150 * time.Millisecond

// adversary stands between an honest engine and the network, with the validator's keys.
type adversary interface {
	// tamper may change a message that the engine sends, and reports whether it still goes out.
	tamper(p *puppet, m wire.Message) bool
	// hear sees a message first, and reports whether the engine gets it.
	hear(p *puppet, from link.Peer, m wire.Message) bool
	// act is called several times a second.
	act(p *puppet)
}

// passive is what an adversary does where it has no ideas of its own.
type passive struct{}

func (passive) tamper(*puppet, wire.Message) bool          { return true }
func (passive) hear(*puppet, link.Peer, wire.Message) bool { return true }
func (passive) act(*puppet)                                {}

func adversaries() []adversary {
	return []adversary{
		mute{}, twin{}, twin{}, doubleVoter{}, twoFacedProposer{}, falseProposer{}, falseBidder{}, &staleSigner{}, padder{},
		&rogueLeader{crime: equivocate}, &rogueLeader{crime: mint}, &rogueLeader{crime: skipBundle},
		&rogueLeader{crime: replayBundle}, &rogueLeader{crime: forgeRelay}, &rogueLeader{crime: ignoreRelays},
		&queueJumper{}, &queueJumper{refunds: true}, &latecomer{}, &seedPicker{},
		withholder{}, &relayForger{}, lyingPeer{}, lyingPeer{}, censor{}, garbler{}, flooder{},
	}
}

// corrupt hands validators to adversaries, as many as the shape has and the assumptions allow.
func (r *run) corrupt() {
	if r.shape.replayer {
		r.addReplayer()
	}
	start, left := r.audit.head(), r.shape.adversaries
	for _, m := range r.members[:len(r.shape.stakes)] {
		if left == 0 {
			return
		}
		m.puppet = &puppet{adversary: passive{}}
		allowed := r.withinAssumptions(start.Current.Table) && r.withinAssumptions(start.Coming)
		if m.puppet = nil; !allowed {
			continue
		}
		switch left--; {
		case r.shape.duel:
			r.possess(m, newDuellist(r))
		case r.shape.sybils > 0:
			r.possess(m, newLegion())
		case r.shape.motions > 0 && r.Chance(50):
			r.possess(m, pick(r, []adversary{&usurper{}, &lateOffender{}}))
		case !legacy.Of(r.chain.Protocol).DrawnCommittees && r.Chance(30):
			r.possess(m, pick(r, leadAdversaries()))
		case (start.Keepers != nil || r.shape.motions > 0) && r.Chance(35):
			r.possess(m, pick(r, archiveAdversaries()))
		default:
			r.possess(m, pick(r, adversaries()))
		}
	}
}

func (r *run) possess(m *member, a adversary) {
	p := &puppet{member: m, run: r, adversary: a}
	m.puppet, m.Hears = p, p.hears
	name := strings.TrimLeft(strings.Replace(fmt.Sprintf("%T", a), "sim.", "", 1), "*")
	r.trace.heading += fmt.Sprintf("\nnode %d is a %s", m.Index, name)
	r.note("%v is a %s", m, name)
	var act func()
	act = func() {
		if p.adversary != nil {
			p.act()
			r.After(actInterval, act)
		}
	}
	r.After(actInterval, act)
	if _, doubled := a.(twin); doubled && r.memberOf(m.Peer) == m {
		r.possess(r.double(m), a)
		for range 2 {
			start := r.Between(0, r.shape.storm)
			r.planFault(fault{"twins apart", func(r *run) func() { return r.partition(false, r.oneSide()...) }}, start, (r.shape.storm-start)/3)
		}
	}
}

// double adds a machine with a copy of a member's keys and disk.
func (r *run) double(m *member) *member {
	other := r.addMember(m.Key)
	var err error
	other.Disk, err = m.Backup()
	r.must(err)
	return other
}

func (r *run) hostileStake(table epoch.Table) (stake uint64) {
	for _, m := range table {
		if r.sybils[m.Peer] {
			stake += m.Stake
		}
	}
	for _, m := range r.members {
		if m.hostile() && r.memberOf(m.Peer) == m {
			if i, listed := table.Run(m.Peer); listed {
				stake += table[i].Stake
			}
		}
	}
	return stake
}

// withinAssumptions reports whether under a quarter of a table's stake is faulty, and every shard has
// honest storers. These must have a third of its storers' stake, so that one soon leads a round.
// A shape may leave that to the drawn storers.
func (r *run) withinAssumptions(table epoch.Table) bool {
	under := func(table epoch.Table, numerator, denominator uint64) bool {
		return r.hostileStake(table)*denominator < (&epoch.Epoch{Table: table}).Stakes().Total*numerator
	}
	for id := range shard.ID(r.chain.Shards.Creation()) {
		if !r.shape.captured && !under(slices.DeleteFunc(slices.Clone(table), func(m epoch.Member) bool { return !m.Stores.Has(id) }), 2, 3) {
			return false
		}
	}
	return under(table, 1, 4)
}

// captive reports whether most of a shard's storers are or were faulty, in a shape that allows it. A taker believes
// those when they say that a transaction is final, so its wallet must send it again.
func (r *run) captive(id shard.ID) bool {
	head := r.audit.head()
	return r.shape.captured && slices.ContainsFunc([]epoch.Table{head.Previous.Table, head.Current.Table, head.Coming}, func(table epoch.Table) bool {
		storers := table.Storers(id)
		return 2*len(slices.DeleteFunc(slices.Clone(storers), func(peer link.Peer) bool { return r.memberOf(peer).puppet != nil })) <= len(storers)
	})
}

// retireAdversaries leaves the faulty nodes to their honest engines. That keeps the assumptions in a
// table where churn would break them: a table is frozen an epoch before it votes.
func (r *run) retireAdversaries() {
	for _, m := range r.members {
		if m.hostile() {
			r.note("%v retires", m)
			if m.puppet.adversary = nil; r.memberOf(m.Peer) != m {
				m.away++
			}
			m.Crash(world.ErrKilled)
			r.Pardon(m.Peer)
		}
	}
}

// calmAdversaries lets them carry on as they were, fall silent, or retire.
func (r *run) calmAdversaries() {
	if r.Chance(30) {
		r.retireAdversaries()
	}
	r.muteAdversaries(30)
}

func (r *run) muteAdversaries(percent int) {
	for _, m := range r.members {
		if m.hostile() && r.Chance(percent) {
			m.puppet.adversary = mute{}
		}
	}
}
