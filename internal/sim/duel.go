package sim

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
)

const (
	maxBoutIndexes = 5
	maxBoutLambdas = 80
)

// duellist is a faulty validator that also schedules the network, and goes after Caravel's rules.
//
// For the first few indexes of each height it keeps the honest votes from nearly everyone, and adds its
// own to every one of them. So it alone holds every quorum that could exist, and it shows each to each
// node at once, late, or never. It all but never shows a precommit quorum, so a height goes on long after
// a block could have been decided, and the audit sees whether another then can be.
type duellist struct {
	passive
	run   *run
	bouts map[epoch.Height]*bout
}

// bout is the duel over one height.
type bout struct {
	over   bool
	last   hashchain.Index
	ends   time.Duration
	voice  *voice
	polls  map[hashchain.Ballot]*poll
	echoed map[hashchain.Ballot]bool
}

func newDuellist(r *run) *duellist {
	d := &duellist{run: r, bouts: map[epoch.Height]*bout{}}
	r.weather.schedule = d.schedule
	r.watchers = append(r.watchers, d.watch)
	return d
}

// tamper keeps its engine out of Caravel. When a bout is over, the honest must finish the height alone.
func (*duellist) tamper(_ *puppet, m wire.Message) bool {
	switch m.(type) {
	case *wire.BeaconProposal, *wire.BeaconVote, *wire.Quorum:
		return false
	}
	return true
}

func (d *duellist) puppet() *puppet { return d.run.members[0].puppet }

// bout returns the duel over a ballot's height, or nil if it is over.
func (d *duellist) bout(ballot hashchain.Ballot) *bout {
	r, b := d.run, d.bouts[ballot.Height]
	if b == nil {
		current := r.audit.states[ballot.Height-1].Current
		b = &bout{
			last: hashchain.Index(2 + r.Rand.IntN(maxBoutIndexes-1)), ends: r.Now() + maxBoutLambdas*r.chain.Lambda.Duration(),
			voice: d.puppet().voiceIn(current.Number, current.Table), polls: map[hashchain.Ballot]*poll{}, echoed: map[hashchain.Ballot]bool{},
		}
		d.bouts[ballot.Height] = b
	}
	if b.over = b.over || r.calm || b.voice == nil || ballot.Index > b.last || r.Now() > b.ends; b.over {
		return nil
	}
	return b
}

func (d *duellist) schedule(h world.Hop, fate world.Fate) world.Fate {
	if !h.Gossip {
		return fate
	}
	if !d.run.members[h.Author.Index].honest() {
		fate.Lost = h.From != h.Author // what it shows one node, that node cannot pass on
		return fate
	}
	switch m := h.Decoded().(type) {
	case *wire.BeaconProposal:
		fate.Lost = d.bout(m.Ballot) != nil && d.run.Chance(15)
	case *wire.BeaconVote:
		fate.Lost = d.bout(m.Ballot) != nil && (m.Ballot.Step == hashchain.Precommit || h.From != h.Author || d.run.Chance(65))
	case *wire.Quorum:
		fate.Lost = d.bout(m.Ballot) != nil
	}
	return fate
}

func (d *duellist) watch(from *member, message *world.Message) {
	r := d.run
	m, isVote := message.Decoded().(*wire.BeaconVote)
	if !isVote || !from.honest() {
		return
	}
	b := d.bout(m.Ballot)
	if b == nil {
		return
	}
	votes := b.polls[m.Ballot]
	if votes == nil {
		votes = &poll{committee: r.chain.Voters(r.audit.states[m.Ballot.Height-1].Current, &m.Ballot)}
		b.polls[m.Ballot] = votes
		own, _ := b.voice.vote(votes.committee, r.chain.BallotStatement(&m.Ballot))
		votes.add(r.chain.Scheme, own)
		d.echo(b, &wire.BeaconVote{Ballot: m.Ballot, Vote: own})
	}
	if certificate := votes.add(r.chain.Scheme, m.Vote); certificate != nil {
		d.show(&wire.Quorum{Quorum: hashchain.Quorum{Ballot: m.Ballot, Certificate: *certificate}})
	}
	if r.Chance(1) || m.Ballot.Step == hashchain.Precommit && r.Chance(10) {
		from.Crash(r.anyCrash())
		r.After(r.Between(0, r.chain.Lambda.Duration()), func() { r.start(from) })
	}
}

// echo openly casts the duellist's first vote of a step, so that nodes see a crowd there. A second would be evidence.
func (d *duellist) echo(b *bout, own *wire.BeaconVote) {
	step := own.Ballot
	if step.Block = (common.Hash{}); !b.echoed[step] && step.Step != hashchain.Precommit {
		b.echoed[step] = true
		d.run.After(0, func() { d.puppet().publish(own) })
	}
}

// show draws when each node sees a quorum, in units of its index's lambda.
func (d *duellist) show(q *wire.Quorum) {
	const never = -1
	r := d.run
	delays := map[hashchain.Step][]int{
		hashchain.Prevote:   {0, 0, 0, 3, never},
		hashchain.Precommit: {never, never, never, never, never, never, never, never, never, 16},
		hashchain.NextIndex: {0, 0, 0, 3, 8, 14},
	}[q.Step]
	lambda := r.chain.Lambda.Duration() * time.Duration(q.Index+1) / 2
	for _, n := range r.Nodes {
		if delay := pick(r, delays); delay != never {
			r.After(time.Duration(delay)*lambda, func() { d.puppet().whisper(q, n) })
		}
	}
}
