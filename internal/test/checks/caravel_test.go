package checks

import (
	"testing"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// ballot is of the first index of the next height.
func (s *scene) ballot(step hashchain.Step, block hash) hashchain.Ballot {
	return hashchain.Ballot{Epoch: s.State.Current.Number, Height: s.State.Head.Height + 1, Index: 1, Step: step, Block: block}
}

func (s *scene) vote(m cert.Member, b hashchain.Ballot) *wire.BeaconVote {
	committee := s.Chain.Voters(s.State.Current, &b)
	if b.Step == hashchain.Propose {
		committee = s.State.Proposers(b.Index)
	}
	vote, _ := committee.Join(m, s.Signer(m))
	vote.Signature = s.Signer(m).Sign(s.Chain.BallotStatement(&b))
	return &wire.BeaconVote{Ballot: b, Vote: vote}
}

func (s *scene) quorum(b hashchain.Ballot, signers ...cert.Member) *wire.Quorum {
	certificate := s.Sign(s.Chain.Voters(s.State.Current, &b), s.Chain.BallotStatement(&b), signers...)
	return &wire.Quorum{Quorum: hashchain.Quorum{Ballot: b, Certificate: certificate}}
}

// decide tells the engine that a block is decided, whatever it is.
func (s *scene) decide(block hash) {
	s.tell(s.peer(other), s.quorum(s.ballot(hashchain.Precommit, block), s.Deciders...))
}

func (s *scene) build(body hashchain.Body) *hashchain.Block {
	return must(s.State.Build(body, s.Now, author, s.Signer(author))).Block
}

func (s *scene) proposal(b *hashchain.Block) *wire.BeaconProposal {
	return &wire.BeaconProposal{BeaconVote: *s.vote(author, s.ballot(hashchain.Propose, b.Hash())), Block: b}
}

// advances reports whether the engine gets past the head of the scene's chain.
func (s *scene) advances() bool {
	return s.await(func() bool { return s.height() > s.State.Head.Height })
}

func (s *scene) bid(m cert.Member) (*wire.Bid, caravel.Priority) {
	vote, seats := s.State.Proposers(1).Join(m, s.Signer(m))
	output, _ := sig.Real.Output(*vote.Draw)
	return &wire.Bid{Height: s.State.Head.Height + 1, Member: m, Draw: *vote.Draw}, caravel.PriorityOf(output, seats)
}

func TestOnlyATrueBidCounts(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*wire.Bid) *wire.Bid) bool {
		s.validate()
		better, priority := s.bid(author)
		worse, rival := s.bid(third)
		if rival.Beats(priority) {
			better, worse = worse, better
		}
		s.deliver(s.peer(better.Member), forge(better))
		return s.tell(s.peer(worse.Member), worse) == link.Keep // only the best so far is passed on
	}, impostor[wire.Bid](), forgery[wire.Bid]{"with a wrong draw", blamed, func(_ *scene, m *wire.Bid) { spoil(&m.Draw) }})
}

func TestABeaconProposalMustBeItsProposers(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*wire.BeaconProposal) *wire.BeaconProposal) bool {
		s.validate()
		m := forge(s.proposal(s.build(s.Body())))
		s.deliver(s.peer(author), m)
		s.decide(m.Ballot.Block)
		return s.advances()
	}, append(
		inside("a ballot", func(m *wire.BeaconProposal) *cert.Vote { return &m.Vote }, wrongVoteSignature, wrongVoteDraw),
		impostor[wire.BeaconProposal](),
		forgery[wire.BeaconProposal]{"a ballot for another block", blamed, func(s *scene, m *wire.BeaconProposal) {
			m.BeaconVote = *s.vote(author, s.ballot(hashchain.Propose, hash{1}))
		}},
		forgery[wire.BeaconProposal]{"a block with another member's seed", blamed, func(s *scene, m *wire.BeaconProposal) {
			*m = *s.proposal(must(s.State.Build(s.Body(), s.Now, other, s.Signer(other))).Block)
		}},
	)...)
}

// someBlock is a hash that the engine has to ask about, once it believes that it is decided.
var someBlock = hash{1}

func (s *scene) believesDecision() bool {
	_, item, asked := s.asks(wire.BlockItem)
	return asked && item.Hash == someBlock
}

// sampled is a chain on which each step of Caravel draws its own committee.
func sampled() *chaintest.Network {
	return youngBut(func(g *hashchain.Genesis, validator func(cert.Member) *hashchain.GenesisValidator) {
		g.Params.AllVoteLimit = 0
		validator(self).Stake = g.Params.MinStake // so that the others are sure of a quorum
	})
}

func TestOnlyTruePrecommitsDecide(t *testing.T) {
	play := func(s *scene, forge func(*cert.Vote) *cert.Vote) bool {
		s.validate()
		b := s.ballot(hashchain.Precommit, someBlock)
		s.tell(s.peer(other), s.vote(other, b))
		s.tell(s.peer(third), s.vote(third, b))
		s.deliver(s.peer(author), &wire.BeaconVote{Ballot: b, Vote: *forge(&s.vote(author, b).Vote)})
		return s.believesDecision()
	}
	t.Run("where all vote", func(t *testing.T) { try(t, young(), play, wrongVoteSignature, impostor[cert.Vote]()) })
	t.Run("in a sample", func(t *testing.T) { try(t, sampled(), play, wrongVoteDraw) })
}

func TestOnlyATrueQuorumDecides(t *testing.T) {
	play := func(s *scene, forge func(*cert.Certificate) *cert.Certificate) bool {
		s.validate()
		m := s.quorum(s.ballot(hashchain.Precommit, someBlock), s.Deciders...)
		m.Certificate = *forge(&m.Certificate)
		s.deliver(s.peer(author), m)
		return s.believesDecision()
	}
	signed := func(name string, step hashchain.Step, signers ...cert.Member) forgery[cert.Certificate] {
		return forgery[cert.Certificate]{name, blamed, func(s *scene, c *cert.Certificate) {
			*c = s.quorum(s.ballot(step, someBlock), signers...).Certificate
		}}
	}
	t.Run("where all vote", func(t *testing.T) {
		try(t, young(), play, wrongAggregate, signed("of prevotes", hashchain.Prevote), signed("of half the stake", hashchain.Precommit, third, author))
	})
	t.Run("in a sample", func(t *testing.T) { try(t, sampled(), play, wrongFirstDraw, wrongLastDraw) })
}

func TestOnlyItsOwnSignatureSilencesAValidator(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*wire.Signed) *wire.Signed) bool {
		s.validate()
		m := s.vote(self, s.ballot(hashchain.Prevote, someBlock))
		echo := forge(&wire.Signed{Ballot: m.Ballot, Signature: m.Vote.Signature})
		s.deliver(s.peer(author), &wire.Status{Height: s.State.Head.Height, Yours: []wire.Signed{{}, *echo}})
		silenced := s.node.Report().Silenced
		s.logged = s.logged != silenced // it must say so
		return silenced
	}, forgery[wire.Signed]{"with a wrong signature", dropped, func(s *scene, m *wire.Signed) { m.Signature = s.straySignature() }})
}
