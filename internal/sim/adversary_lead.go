package sim

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// These adversaries attack protocol 2's certificates, and the asking for their votes.

// maxShuffles bounds a search for a lucky one. Under a safe lead that is hopeless, and the first is as good as any.
const maxShuffles = 200

func leadAdversaries() []adversary {
	return []adversary{
		&loneSigner{trick: inventSeed}, &loneSigner{trick: borrowSeed}, &loneSigner{trick: restamp}, &loneSigner{},
		&shortCounter{}, &shortCounter{leaderless: true}, silentSigner{}, silentSigner{}, cliqueLeader{}, falseIdler{},
	}
}

// loneSigner certifies blocks that nobody has built, in its own rounds and with only its own vote. With a trick
// it searches for a shuffle that gives it a lead. With none it claims a lead that is short: by one, if the lead is small.
type loneSigner struct {
	passive
	trick  func(p *puppet, b *hashchain.HashBlock, try int)
	tried  map[round]bool
	forged int
	lucky  int // of those, on a shuffle that would give it the lead
}

func inventSeed(p *puppet, b *hashchain.HashBlock, _ int) { copy(b.Seed[:], new(p.run.newSeed())[:]) }

// borrowSeed takes the leader's true proof for another round, on this shard's tip or another's.
func borrowSeed(p *puppet, b *hashchain.HashBlock, try int) {
	s := p.Engine().State()
	id := shard.ID(try % int(s.Chain().Shards))
	b.Seed = s.SignHashBlock(id, b.Round+1+shard.Round(try), b.Anchor, b.Time, b.Contents, p.voice().signer).Seed
}

// restamp changes what a leader is free to choose.
func restamp(_ *puppet, b *hashchain.HashBlock, _ int) { b.Time-- }

// tamper keeps back all that its engine leads, which under a small lead may be certified by true luck.
func (*loneSigner) tamper(_ *puppet, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Proposal, *wire.Ask, *wire.Certified, *wire.SubChain:
		return false
	case *wire.BeaconProposal:
		return m.Block.SubChain == nil
	}
	return true
}

func (l *loneSigner) act(p *puppet) {
	s, v := p.Engine().State(), p.voice()
	if v == nil || legacy.Of(s.Chain().Protocol).DrawnCommittees {
		return
	}
	if l.tried == nil {
		l.tried = map[round]bool{}
	}
	for id := range shard.ID(s.Chain().Shards) {
		in := round{s.Current.Number, id, s.Tips[id].Hash, s.Rounds(id).Open(epoch.TimeOf(p.Now()))}
		if leader, ok := s.Leader(id, in.number); ok && leader == v.member && !l.tried[in] {
			l.tried[in] = true
			l.forge(p, s, v, in)
		}
	}
}

func (l *loneSigner) forge(p *puppet, s *hashchain.State, v *voice, in round) {
	b, parts := p.invent(s, v, in)
	own, lead, drawn := func(m cert.Member) bool { return m == v.member }, s.Chain().Lead, b.Seed
	if short := int(lead) - greatestLead(s, b, own); short <= 0 || l.trick == nil && short > 1 && lead < safeLead {
		return // true luck is the odds' business, and no forgery
	}
	for try := 0; l.trick != nil && try < maxShuffles && (try == 0 || lead < safeLead); try++ {
		if l.trick(p, b, try); cert.Choose(s.Certifiers(b), cert.Choice{Usable: own}) != nil {
			l.lucky++
			break
		}
	}
	p.run.audit.falseSeeds[b.Hash()] = b.Seed != drawn
	vote, _ := v.vote(s.Certifiers(b), v.chain.PhaseStatement(hashchain.Commit, b.Hash()))
	certificate, err := cert.Aggregate(v.chain.Scheme, len(s.Current.Table), []cert.Vote{vote})
	p.run.must(err)
	l.forged++
	if certified := (hashchain.Certified{HashBlock: *b, Certificate: *certificate}); parts != nil {
		p.publish(&wire.SubChain{SubChain: hashchain.SubChain{Certified: certified, Blocks: parts}})
	} else {
		p.publish(&wire.Certified{Certified: certified})
	}
}

// shortCounter takes the votes for its engine's blocks, and passes off as a certificate the most that are
// not over a third. If it is leaderless it passes off enough, but without its own.
type shortCounter struct {
	leaderless bool
	counts     map[common.Hash]*shortCount
	forged     int
}

type shortCount struct {
	block hashchain.HashBlock
	table epoch.Table
	votes []cert.Vote // in ascending order of member
	stake uint64
}

// add counts a vote, and reports whether it is a new one of the table's.
func (c *shortCount) add(v cert.Vote) bool {
	i, repeated := slices.BinarySearchFunc(c.votes, v.Member, func(v cert.Vote, m cert.Member) int { return int(v.Member) - int(m) })
	if repeated || int(v.Member) >= len(c.table) {
		return false
	}
	c.votes, c.stake = slices.Insert(c.votes, i, v), c.stake+c.table[v.Member].Stake
	return true
}

func (*shortCounter) act(*puppet) {}

func (c *shortCounter) tamper(p *puppet, message wire.Message) bool {
	m, isAsk := message.(*wire.Ask)
	if !isAsk || m.Block.Shard == p.run.chain.Shards.Combining() || c.counts[m.Block.Hash()] != nil {
		return true
	}
	if c.counts == nil {
		c.counts = map[common.Hash]*shortCount{}
	}
	count := &shortCount{block: m.Block, table: p.Engine().State().Current.Table}
	if v := p.voice(); v != nil && !c.leaderless {
		count.add(cert.Vote{Member: v.member, Signature: v.signer.Sign(v.chain.PhaseStatement(hashchain.Commit, m.Block.Hash()))})
	}
	c.counts[m.Block.Hash()] = count
	return true
}

func (c *shortCounter) hear(p *puppet, _ link.Peer, message wire.Message) bool {
	m, isVote := message.(*wire.PhaseVote)
	if !isVote || c.counts[m.Block] == nil {
		return true
	}
	count := c.counts[m.Block]
	third, votes := (&epoch.Epoch{Table: count.table}).Stakes().Total/3, slices.Clone(count.votes)
	if count.stake > third || !count.add(m.Vote) || count.stake <= third {
		return false
	}
	if c.leaderless {
		votes = count.votes
	}
	if certificate, err := cert.Aggregate(p.run.chain.Scheme, len(count.table), votes); err == nil {
		c.forged++
		p.publish(&wire.Certified{Certified: hashchain.Certified{HashBlock: count.block, Certificate: *certificate}})
	}
	return false
}

// silentSigner takes every body that it is sent, and neither votes nor feeds anyone.
type silentSigner struct{ passive }

func (silentSigner) tamper(_ *puppet, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.PhaseVote:
		return false
	case *wire.Body:
		return m.Item.Kind != wire.WitnessedBody
	}
	return true
}

// cliqueLeader announces its blocks to all, so that rivals hold back, and asks only the faulty to vote.
type cliqueLeader struct{ passive }

func (cliqueLeader) tamper(p *puppet, message wire.Message) bool {
	_, asks := message.(*wire.Ask)
	to := p.run.memberOf(p.addressee)
	return !asks || to == nil || to.hostile()
}

// falseIdler says with each precommit that every shard will be idle after that block, whoever leads it.
type falseIdler struct{ passive }

func (falseIdler) tamper(p *puppet, message wire.Message) bool {
	s := p.Engine().State()
	if m, isVote := message.(*wire.BeaconVote); !isVote || m.Ballot.Step != hashchain.Precommit || legacy.Of(s.Chain().Protocol).DrawnCommittees {
		return true
	}
	next := s.Head.Height + 1 // others keep the message until they have that block
	for id := range shard.ID(s.Chain().Shards.Creation()) {
		for _, to := range p.run.members {
			if to.Peer != p.Peer {
				p.send(&wire.Idle{Shard: id, Anchor: next}, to.Peer)
			}
		}
	}
	return true
}
