package sim

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
)

// maxIndexSearch bounds a legion's search of one height's indexes for a lucky draw.
const maxIndexSearch = 400

// enlist adds a shape's sybils to a genesis. They have no machines, and all have the first validator's keys.
// Their addresses live in shard 0 and come first in every table, and so in every list of whom to ask.
func (r *run) enlist(g *hashchain.Genesis, root keyevolve.Root) {
	r.sybils = map[link.Peer]bool{}
	for len(r.sybils) < r.shape.sybils {
		var address common.Address
		copy(address[2:], new(r.newSeed())[:])
		if g.Params.Shards.Of(address) == 0 {
			peer := link.Peer(r.newSeed())
			r.sybils[peer] = true
			g.Validators = append(g.Validators, hashchain.GenesisValidator{Address: address, Stake: coin.Coins(r.shape.sybilStake), Peer: peer, Keys: root})
		}
	}
}

// legion is one validator that speaks for hundreds of sybils with its own keys, so that they all win their
// seats together. They vote for anything, forge whatever their luck allows, claim to have every block
// and serve none, and refuse every transaction.
type legion struct {
	revealed map[epoch.Number]bool
	tried    map[round]bool
	searched epoch.Height
	subChain *hashchain.SubChain // the last that it forged
	forged   int
}

func newLegion() *legion { return &legion{revealed: map[epoch.Number]bool{}, tried: map[round]bool{}} }

// identities returns the legion's members of the current table, and the one voice that they have.
func (l *legion) identities(p *puppet) (members []cert.Member, v *voice) {
	if v = p.voice(); v == nil {
		return nil, nil
	}
	for i, m := range p.Engine().State().Current.Table {
		if p.run.sybils[m.Peer] || m.Peer == p.Peer {
			members = append(members, cert.Member(i))
		}
	}
	return members, v
}

// votes returns the vote of each identity that has a seat.
func (l *legion) votes(p *puppet, committee *cert.Committee, statement []byte) (votes []cert.Vote) {
	members, v := l.identities(p)
	if v == nil {
		return nil
	}
	vote := cert.Vote{Signature: v.signer.Sign(statement)}
	if committee.Input != nil {
		draw, _ := v.signer.Prove(committee.Input)
		vote.Draw = &draw
	}
	for _, vote.Member = range members {
		if _, err := committee.Claimed(v.chain.Scheme, &vote); err == nil {
			votes = append(votes, vote)
		}
	}
	return votes
}

// certify returns a certificate of the legion alone, if its seats are a quorum when each is counted.
func (l *legion) certify(p *puppet, committee *cert.Committee, statement []byte) *cert.Certificate {
	all := poll{committee: committee}
	for _, vote := range l.votes(p, committee, statement) {
		if certificate := all.add(p.run.chain.Scheme, vote); certificate != nil {
			l.forged++
			return certificate
		}
	}
	return nil
}

func (l *legion) act(p *puppet) {
	s := p.Engine().State()
	members, v := l.identities(p)
	if len(members) < 2 {
		return
	}
	if !l.revealed[s.Current.Number] {
		l.revealed[s.Current.Number] = true
		l.introduce(p, members, v)
	}
	for id := range shard.ID(p.run.chain.Shards) {
		rounds := s.Rounds(id)
		for number := rounds.First; rounds.Due(number, epoch.TimeOf(p.Now())); number++ {
			if in := (round{s.Current.Number, id, s.Tips[id].Hash, number}); !l.tried[in] {
				l.tried[in] = true
				l.forgeBlock(p, v, in)
			}
		}
	}
	if p.run.chain.Sampled(s.Current) && l.searched <= s.Head.Height {
		l.searched = s.Head.Height + 1
		l.forgeDecision(p, v)
	}
}

// introduce gives every node the sybils' key proofs, and their claims to store everything.
func (l *legion) introduce(p *puppet, members []cert.Member, v *voice) {
	s := p.Engine().State()
	keys := &wire.Keys{Epoch: s.Current.Number}
	for _, m := range members {
		keys.Reveals = append(keys.Reveals, &cert.Reveal{Member: m, Proof: *v.proof})
	}
	status := &wire.Status{Height: s.Head.Height + 1000, Epoch: s.Current.Number, Stores: []wire.Stored{{Height: 1 << 40}}}
	for _, to := range p.run.members {
		p.send(keys, to.Peer)
		for _, m := range members {
			if id := s.Current.Table[m].Peer; id != p.Peer && !p.run.calm {
				p.run.deliver(to, id, id, false, status)
			}
		}
	}
}

// forgeBlock certifies a block that nobody has built, if the legion is lucky in a round.
func (l *legion) forgeBlock(p *puppet, v *voice, in round) {
	s := p.Engine().State()
	block, parts := p.invent(s, v, in)
	certificate := l.certify(p, s.Committee(in.shard, in.number), v.chain.PhaseStatement(hashchain.Commit, block.Hash()))
	if certificate == nil {
		return
	}
	certified := hashchain.Certified{HashBlock: *block, Certificate: *certificate}
	if parts != nil {
		l.subChain = &hashchain.SubChain{Certified: certified, Blocks: parts}
		p.publish(&wire.SubChain{SubChain: *l.subChain})
	} else {
		p.publish(&wire.Certified{Certified: certified})
	}
}

// forgeDecision searches the next height's indexes for one in which the legion can decide a block that does not exist.
func (l *legion) forgeDecision(p *puppet, v *voice) {
	s := p.Engine().State()
	ballot := hashchain.Ballot{Epoch: s.Current.Number, Height: s.Head.Height + 1, Step: hashchain.Precommit, Block: p.run.newSeed()}
	for ballot.Index = 1; ballot.Index <= maxIndexSearch; ballot.Index++ {
		committee := v.chain.Voters(s.Current, &ballot)
		_, output := v.signer.Prove(committee.Input)
		if each := shard.Seats(output, p.run.shape.sybilStake, committee.Expected, committee.Total); each*uint64(len(p.run.sybils)) < committee.Quorum {
			continue
		}
		if certificate := l.certify(p, committee, v.chain.BallotStatement(&ballot)); certificate != nil {
			p.publish(&wire.Quorum{Quorum: hashchain.Quorum{Ballot: ballot, Certificate: *certificate}})
		}
		return
	}
}

func (l *legion) tamper(p *puppet, message wire.Message) bool {
	r, s := p.run, p.Engine().State()
	switch m := message.(type) {
	case *wire.BeaconProposal:
		body, v := m.Block.Body, p.voice()
		body.SubChain = l.subChain
		if t, err := s.Build(body, epoch.TimeOf(p.Now()), v.member, v.signer); err == nil && l.subChain != nil {
			m.Block, m.Ballot.Block = t.Block, t.Block.Hash()
			v.resign(&m.BeaconVote)
		}
	case *wire.BeaconVote:
		if m.Ballot.Epoch == s.Current.Number && r.Chance(20) {
			to := pick(r, r.members)
			for _, vote := range l.votes(p, r.chain.Voters(s.Current, &m.Ballot), r.chain.BallotStatement(&m.Ballot)) {
				r.deliver(to, p.Peer, s.Current.Table[vote.Member].Peer, true, &wire.BeaconVote{Ballot: m.Ballot, Vote: vote})
			}
		}
	}
	return true
}

func (l *legion) hear(p *puppet, from link.Peer, message wire.Message) bool {
	r, s, sender := p.run, p.Engine().State(), p.run.memberOf(from)
	switch m := message.(type) {
	case *wire.Proposal:
		if b := &m.Block; s.Extends(b) && sender != nil {
			for _, phase := range []hashchain.Phase{hashchain.Prepare, hashchain.Commit} {
				for _, vote := range l.votes(p, s.Committee(b.Shard, b.Round), r.chain.PhaseStatement(phase, b.Hash())) {
					id := s.Current.Table[vote.Member].Peer
					r.deliver(sender, id, id, false, &wire.PhaseVote{Shard: b.Shard, Block: b.Hash(), Phase: phase, Vote: vote})
				}
			}
		}
	case *wire.Offer:
		if m.ID != 0 && sender != nil && !r.calm {
			verdicts := &wire.Verdicts{ID: m.ID, Each: slices.Repeat([]wire.Verdict{{Outcome: wire.Final}}, len(m.Transactions))}
			for _, id := range s.Current.Table.Storers(m.Shard) {
				if r.sybils[id] {
					r.deliver(sender, id, id, false, verdicts)
				}
			}
		}
	}
	return true
}
