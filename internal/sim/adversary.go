package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/keychain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/sig"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/keyevolve"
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
		mute{}, twin{}, twin{}, doubleVoter{}, twoFacedProposer{}, falseProposer{}, &staleSigner{}, padder{},
		&rogueLeader{crime: equivocate}, &rogueLeader{crime: mint}, &rogueLeader{crime: skipBundle},
		&rogueLeader{crime: replayBundle}, &rogueLeader{crime: forgeRelay},
		withholder{}, &relayForger{}, lyingPeer{}, lyingPeer{}, censor{}, garbler{}, flooder{},
	}
}

// puppet is a faulty member, and its engine's network.
type puppet struct {
	*member
	run       *run
	adversary adversary // nil once it has retired
}

// corrupt hands validators to adversaries, as many as the shape has and the assumptions allow.
func (r *run) corrupt() {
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
		if left--; r.shape.duel {
			r.possess(m, newDuellist(r))
		} else {
			r.possess(m, pick(r, adversaries()))
		}
	}
}

func (r *run) possess(m *member, a adversary) {
	p := &puppet{m, r, a}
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
func (r *run) withinAssumptions(table epoch.Table) bool {
	under := func(table epoch.Table, numerator, denominator uint64) bool {
		return r.hostileStake(table)*denominator < (&epoch.Epoch{Table: table}).Stakes().Total*numerator
	}
	for id := range shard.ID(r.chain.Shards.Creation()) {
		if !under(slices.DeleteFunc(slices.Clone(table), func(m epoch.Member) bool { return !m.Stores.Has(id) }), 2, 3) {
			return false
		}
	}
	return under(table, 1, 4)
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
	for _, m := range r.members {
		if m.hostile() && r.Chance(30) {
			m.puppet.adversary = mute{}
		}
	}
}

// act also restarts an engine that has seen what is signed in its name, and has fallen silent.
func (p *puppet) act() {
	switch {
	case !p.Up():
	case p.Engine().Report().Silenced && p.adversary != (passive{}):
		p.Crash(world.ErrKilled)
	default:
		p.adversary.act(p)
	}
}

func (p *puppet) Send(to link.Peer, lane link.Lane, data []byte) {
	if m := p.tampered(lane, false, data); m != nil {
		p.send(m, to)
	}
}

func (p *puppet) Gossip(_ link.Topic, data []byte) {
	if m := p.tampered(link.Consensus, true, data); m != nil {
		p.publish(m)
	}
}

func (p *puppet) tampered(lane link.Lane, gossip bool, data []byte) wire.Message {
	m, err := wire.Decode(&link.Packet{Lane: lane, Gossip: gossip, Data: data})
	p.run.must(err)
	if p.adversary != nil && p.Up() && !p.adversary.tamper(p, m) {
		return nil
	}
	return m
}

func (p *puppet) hears(packet link.Packet) bool {
	if p.adversary == nil {
		return true
	}
	m, err := wire.Decode(&packet)
	return err != nil || p.adversary.hear(p, packet.Origin, m)
}

func (p *puppet) send(m wire.Message, to link.Peer) {
	data, lane := wire.Encode(m)
	p.Node.Send(to, lane, data)
}

func (p *puppet) publish(m wire.Message) { p.whisper(m, p.run.Nodes...) }

func (p *puppet) whisper(m wire.Message, to ...*world.Node) {
	data, _ := wire.Encode(m)
	p.Whisper(data, to...)
}

// twoFaced tells some nodes one thing, and the others another.
func (p *puppet) twoFaced(one, other wire.Message) {
	nodes := slices.Clone(p.run.Nodes)
	p.run.Rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	p.whisper(one, nodes[:len(nodes)/2]...)
	p.whisper(other, nodes[len(nodes)/2:]...)
}

// voice is a faulty validator's place and keys in one epoch.
type voice struct {
	chain  *hashchain.Chain
	member cert.Member
	signer sig.Signer
	proof  *keyevolve.Proof
}

// voiceIn reads the keys of an epoch from the node's disk. It returns nil if they are not there.
func (p *puppet) voiceIn(number epoch.Number, table epoch.Table) *voice {
	member, listed := table.Run(p.Peer)
	keys, err := keychain.Open(p.Disk.Disk().Secret, p.run.chain.Scheme)
	p.run.must(err)
	if !listed || keys.Find(table[member].Keys) == nil {
		return nil
	}
	signer, proof, err := keys.Find(table[member].Keys).Keys(number)
	if err != nil {
		return nil
	}
	return &voice{p.run.chain, member, signer, proof}
}

// voice returns the keys of the epoch that the node's engine is in, or nil.
func (p *puppet) voice() *voice {
	current := p.Engine().State().Current
	return p.voiceIn(current.Number, current.Table)
}

// resign signs a vote's ballot afresh.
func (v *voice) resign(m *wire.BeaconVote) {
	m.Vote.Signature = v.signer.Sign(v.chain.BallotStatement(&m.Ballot))
}

// vote returns the validator's vote in a committee, and its seats.
func (v *voice) vote(committee *cert.Committee, statement []byte) (cert.Vote, uint64) {
	vote, seats := committee.Join(v.member, v.signer)
	vote.Signature = v.signer.Sign(statement)
	return vote, seats
}

// poll gathers votes for one statement as an adversary does, without verifying them.
type poll struct {
	committee *cert.Committee
	votes     []cert.Vote
	seats     uint64
}

// add returns the certificate if this vote is the one that completes a quorum.
func (p *poll) add(scheme sig.Scheme, v cert.Vote) *cert.Certificate {
	seats, err := p.committee.Claimed(scheme, &v)
	i, repeated := slices.BinarySearchFunc(p.votes, v.Member, func(v cert.Vote, m cert.Member) int { return int(v.Member) - int(m) })
	if err != nil || repeated || p.seats >= p.committee.Quorum {
		return nil
	}
	if p.votes, p.seats = slices.Insert(p.votes, i, v), p.seats+seats; p.seats < p.committee.Quorum {
		return nil
	}
	certificate, _ := cert.Aggregate(scheme, len(p.committee.Weights), p.votes) // nil if another adversary's vote is malformed
	return certificate
}
