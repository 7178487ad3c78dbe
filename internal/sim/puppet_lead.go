package sim

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/protocol/wire"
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

// lead takes on a signed block that follows a state, and returns the proposal for the caller to send.
func (l *byHand) lead(v *voice, s *hashchain.State, header *hashchain.HashBlock, result *txchain.Result, parent statetree.Tree) wire.Message {
	if l.blocks == nil {
		l.blocks = map[common.Hash]*handBlock{}
	}
	b := &handBlock{proposal: wire.Proposal{Block: *header}, body: wire.Body{Block: *result.Block(), Witness: result.Witness(parent)}}
	l.blocks[header.Hash()] = b
	for phase := range b.polls {
		b.polls[phase].committee = s.Committee(header.Shard, header.Round)
		vote, _ := v.vote(b.polls[phase].committee, v.chain.PhaseStatement(hashchain.Phase(phase), header.Hash()))
		b.polls[phase].add(v.chain.Scheme, vote)
	}
	return &b.proposal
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
