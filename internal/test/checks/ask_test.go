package checks

import (
	"slices"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// oneStep is the young chain on protocol 2.
var oneStep = sync.OnceValue(func() *chaintest.Network {
	return youngBut(func(g *hashchain.Genesis, _ func(cert.Member) *hashchain.GenesisValidator) {
		g.Params = g.Params.Under(2)
	})
})

// The forgeries of a hash block on protocol 2, where it has no signature to renew.
var (
	inventedSeed = forgery[hashchain.HashBlock]{"with a wrong seed proof", blamed, func(_ *scene, b *hashchain.HashBlock) { spoil(&b.Seed) }}
	secondSeed   = forgery[hashchain.HashBlock]{"with its leader's proof for another round", blamed, func(s *scene, b *hashchain.HashBlock) {
		b.Seed = s.State.SignHashBlock(b.Shard, b.Round+1, b.Anchor, b.Time, b.Contents, s.Signer(s.leader(b))).Seed
	}}
	ownSignature = forgery[hashchain.HashBlock]{"with a signature of its own", blamed, func(s *scene, b *hashchain.HashBlock) { s.resign(b) }}
	notItsLeader = forgery[hashchain.HashBlock]{"from another validator", blamed, func(s *scene, b *hashchain.HashBlock) {
		s.suspect = s.peer(s.leader(b)%author + 1)
	}}
	falseHeads = []forgery[hashchain.HashBlock]{inventedSeed, secondSeed, ownSignature, notItsLeader}

	falseBodies = append(inside("a block", txBlock, otherTransfer),
		forgery[wire.Body]{"a witness of another state", blamed.because("witness"), func(s *scene, m *wire.Body) {
			b := s.Propose(away(), pay(oneStep().Fork(), away(), away()))
			m.Witness = b.Witness(b.Tree)
		}})
)

func askedBlock(m *wire.Ask) *hashchain.HashBlock { return &m.Block }

func witnessed(header *hashchain.HashBlock, b *chaintest.ShardBlock) *wire.Body {
	return bodyOf(wire.Item{Kind: wire.WitnessedBody, Hash: header.Hash()}, b)
}

func TestAMemberVotesOnlyWhenItsLeaderAsksWithATrueBlock(t *testing.T) {
	try(t, oneStep(), func(s *scene, forge func(*wire.Ask) *wire.Ask) bool {
		s.validate()
		b := s.propose(away())
		header, leader := s.lead(away(), b.Contents)
		s.deliver(leader, forge(&wire.Ask{Proposal: wire.Proposal{Block: *header}, Vote: true, Body: witnessed(header, b)}))
		return s.votes(hashchain.Commit)
	}, slices.Concat(
		inside("a head", askedBlock, falseHeads...),
		inside("a body with", func(m *wire.Ask) *wire.Body { return m.Body }, falseBodies...),
		[]forgery[wire.Ask]{
			{"a wrong state root", blamed, func(_ *scene, m *wire.Ask) { m.Block.StateRoot[0] ^= 1 }},
			{"a wrong parent", dropped, func(_ *scene, m *wire.Ask) { m.Block.Parent[0] ^= 1 }},
			{"no wish for a vote", dropped, func(_ *scene, m *wire.Ask) { m.Vote = false }},
		},
	)...)
}

func TestAWrongHintCostsItsSenderAndNotTheBlock(t *testing.T) {
	s := newScene(t, oneStep())
	s.validate()
	b := s.propose(away())
	header, leader := s.lead(away(), b.Contents)
	body := witnessed(header, b)
	body.Hints = []transfer.Hint{pay(s.Network, home(), home()).Hint}
	s.deliver(leader, &wire.Ask{Proposal: wire.Proposal{Block: *header}, Vote: true, Body: body})
	if !s.votes(hashchain.Commit) {
		t.Error("the engine does not vote for a valid block")
	}
	s.expect(blamed)
}

func TestAMemberTakesOnlyTheTrueBodyAndOnlyFromItsFeeder(t *testing.T) {
	try(t, oneStep(), func(s *scene, forge func(*wire.Body) *wire.Body) bool {
		s.validate()
		b := s.propose(away())
		header, leader := s.lead(away(), b.Contents)
		feeder := s.peer(s.leader(header)%author + 1)
		s.tell(leader, &wire.Ask{Proposal: wire.Proposal{Block: *header}, Vote: true, Feeder: feeder})
		s.deliver(feeder, forge(witnessed(header, b)))
		return s.votes(hashchain.Commit)
	}, append(falseBodies, forgery[wire.Body]{"from a stranger", dropped, func(s *scene, _ *wire.Body) {
		s.suspect = chaintest.Peer(validators + 1)
	}})...)
}

func TestACombinerVotesOnlyForItsLeadersSubChainOfCertifiedBlocks(t *testing.T) {
	try(t, oneStep(), func(s *scene, forge func(*wire.Ask) *wire.Ask) bool {
		s.validate()
		blocks := s.bothBlocks()
		head, leader := s.lead(combining, hashchain.Combine(blocks))
		m := &wire.Ask{Proposal: wire.Proposal{Block: *head}, Vote: true}
		for _, b := range blocks {
			s.tell(s.peer(other), &wire.Certified{Certified: *s.Certify(b)})
			m.Outline = append(m.Outline, b.Hash())
		}
		s.deliver(leader, forge(m))
		return s.votes(hashchain.Commit)
	}, append(inside("a head", askedBlock, falseHeads...),
		forgery[wire.Ask]{"an outline that is not the head's", blamed, func(_ *scene, m *wire.Ask) { m.Outline = m.Outline[:1] }},
	)...)
}

// An ask for a block that is already followed is not verified again, so the gossip must have been.
func TestAGossipedProposalIsFollowedOnlyIfItIsItsLeaders(t *testing.T) {
	try(t, oneStep(), func(s *scene, forge func(*hashchain.HashBlock) *hashchain.HashBlock) bool {
		s.validate()
		b := s.propose(home())
		header, leader := s.lead(home(), b.Contents)
		proposal := wire.Proposal{Block: *forge(header)}
		s.deliver(leader, &proposal)
		s.deliver(leader, &wire.Ask{Proposal: proposal, Vote: true})
		s.serveBody(b)
		return s.votes(hashchain.Commit)
	}, falseHeads...)
}
