package sim

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/txchain"
)

// byHand does all that a leader must to get a block certified, for blocks that its engine would never build.
// No other adversary that leads knows how that goes.
type byHand struct {
	passive
	blocks map[common.Hash]*handBlock
}

type handBlock struct {
	proposal wire.Proposal
	body     wire.Body
	polls    [2]poll // by phase
}

// proposed returns the block of any message by which a leader proposes one, or nil.
func proposed(message wire.Message) *hashchain.HashBlock {
	switch m := message.(type) {
	case *wire.Proposal:
		return &m.Block
	case *wire.Ask:
		return &m.Block
	}
	return nil
}

// invent signs a block that nobody has built. In the combining shard it heads another such, which is its one part.
func (p *puppet) invent(s *hashchain.State, v *voice, in round) (_ *hashchain.HashBlock, parts []*hashchain.HashBlock) {
	contents := hashchain.Contents{StateRoot: p.run.newSeed()}
	contents.Credit.Cursor = s.Tips[in.shard].Cursor
	if in.shard == s.Chain().Shards.Combining() {
		part, _ := p.invent(s, v, round{number: s.Rounds(0).First})
		parts = append(parts, part)
		contents = hashchain.Combine(parts)
	}
	return s.SignHashBlock(in.shard, in.number, s.Head.Height, epoch.TimeOf(p.Now()), contents, v.signer), parts
}

// lead proposes a signed block that follows a state to some nodes, and asks them all to vote.
func (l *byHand) lead(p *puppet, s *hashchain.State, header *hashchain.HashBlock, result *txchain.Result, parent statetree.Tree, to []*world.Node) {
	v := p.voiceIn(s.Current.Number, s.Current.Table)
	if l.blocks == nil {
		l.blocks = map[common.Hash]*handBlock{}
	}
	b := &handBlock{proposal: wire.Proposal{Block: *header}, body: wire.Body{Block: *result.Block(), Witness: result.Witness(parent)}}
	l.blocks[header.Hash()] = b
	for phase := range b.polls {
		b.polls[phase].committee = s.Certifiers(header)
		vote, _ := v.vote(b.polls[phase].committee, v.chain.PhaseStatement(hashchain.Phase(phase), header.Hash()))
		b.polls[phase].add(v.chain.Scheme, vote)
	}
	if p.whisper(&b.proposal, to...); legacy.Of(s.Chain().Protocol).DrawnCommittees {
		return
	}
	b.body.Item = wire.Item{Kind: wire.WitnessedBody, Hash: header.Hash()}
	for _, n := range to {
		if n.Peer != p.Peer {
			p.send(&wire.Ask{Proposal: b.proposal, Vote: true, Body: &b.body}, n.Peer)
		}
	}
}

func (l *byHand) hear(p *puppet, from link.Peer, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Get:
		if b := l.blocks[m.Hash]; b != nil {
			b.body.Item = m.Item
			p.send(&b.body, from)
			return false
		}
	case *wire.PhaseVote:
		b := l.blocks[m.Block]
		if b == nil || m.Phase > hashchain.Commit {
			break
		}
		switch certificate := b.polls[m.Phase].add(p.run.chain.Scheme, m.Vote); {
		case certificate == nil:
		case m.Phase == hashchain.Prepare:
			p.publish(&wire.Prepared{Proposal: b.proposal, Certificate: *certificate})
		default:
			certified := &wire.Certified{Certified: hashchain.Certified{HashBlock: b.proposal.Block, Certificate: *certificate}}
			p.publish(certified)
			p.run.deliver(p.member, from, from, true, certified) // for when its engine leads the combining shard
		}
	}
	return true
}
