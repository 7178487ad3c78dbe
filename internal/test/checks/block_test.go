package checks

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// staking is the young chain, and then a block that sends the beacon a staking operation.
var staking = sync.OnceValue(func() *chaintest.Network {
	n := young().Fork()
	n.Commit(n.Transfer(chaintest.Account(shards, away(), 1), epoch.StakingAddress, coin.Coins(1), epoch.EncodeOperation(&epoch.Deposit{})))
	return n
})

// fullBody is a next body with some of everything, and two of all that comes in lists.
var fullBody = sync.OnceValue(func() *hashchain.Body {
	s := &scene{Network: staking().Fork()}
	body := s.Body(s.propose(0), s.propose(1))
	body.Evidence = []*hashchain.Evidence{s.offence(third), s.offence(author)}
	body.Requests = []*epoch.Request{s.Renew(index(self)), s.Renew(index(other))}
	return &body
})

// inBody is a forgery of a block's body. The header is made to commit to it, and to the state that
// the genuine body leads to.
func inBody(name string, change func(*scene, *hashchain.Body)) forgery[hashchain.Block] {
	return forgery[hashchain.Block]{name, blamed, func(s *scene, b *hashchain.Block) {
		change(s, &b.Body)
		b.BodyHash = codec.Hash("beacon-body", &b.Body)
	}}
}

// unapplied is such a forgery in which the header commits to the state without a part of the body,
// which is what a node would reach that skipped what it could not apply.
func unapplied(f forgery[hashchain.Block], remove func(*hashchain.Body)) forgery[hashchain.Block] {
	return forgery[hashchain.Block]{f.name + ", not applied", f.fate, func(s *scene, b *hashchain.Block) {
		rest := b.Body
		remove(&rest)
		without := s.build(rest)
		b.Header, b.Payouts = without.Header, without.Payouts
		f.apply(s, b)
	}}
}

var (
	wrongStateRoot = forgery[hashchain.Block]{"a wrong state root", blamed, func(_ *scene, b *hashchain.Block) { b.StateRoot[0] ^= 1 }}
	wrongSeed      = forgery[hashchain.Block]{"a wrong seed proof", blamed, func(_ *scene, b *hashchain.Block) { spoil(&b.Seed) }}
)

func TestEveryPartOfAProposedBeaconBlockIsChecked(t *testing.T) {
	disordered := inBody("a sub-chain out of order", func(_ *scene, b *hashchain.Body) { slices.Reverse(b.SubChain.Blocks) })
	strayBundle := inBody("a bundle that was never sent", func(_ *scene, b *hashchain.Body) { b.Operations[0].Height++ })
	misrouted := inBody("a bundle for another shard", func(_ *scene, b *hashchain.Body) { b.Operations[0].Destination = 0 })
	strayKeys := inBody("evidence with another's keys", func(s *scene, b *hashchain.Body) { framed.apply(s, b.Evidence[1]) })
	try(t, staking(), func(s *scene, forge func(*hashchain.Block) *hashchain.Block) bool {
		s.validate()
		b := forge(s.build(*fullBody()))
		s.deliver(s.peer(author), s.proposal(b))
		s.decide(b.Hash())
		return s.advances()
	},
		wrongStateRoot, wrongSeed,
		forgery[hashchain.Block]{"payouts that the header does not cover", blamed, func(_ *scene, b *hashchain.Block) { b.Payouts = nil }},
		inBody("a wrong decision of its parent", func(s *scene, b *hashchain.Body) { wrongAggregate.apply(s, &b.ParentDecision.Certificate) }),
		inBody("a sub-chain with a prepare certificate", func(s *scene, b *hashchain.Body) {
			b.SubChain.Certificate = s.certificate(hashchain.Prepare, &b.SubChain.HashBlock)
		}),
		disordered, unapplied(disordered, func(b *hashchain.Body) { b.SubChain = nil }),
		strayBundle, unapplied(misrouted, func(b *hashchain.Body) { b.Operations = nil }),
		strayKeys, unapplied(strayKeys, func(b *hashchain.Body) { b.Evidence = b.Evidence[:1] }),
		inBody("first evidence that is not signed", func(s *scene, b *hashchain.Body) { b.Evidence[0].Signatures[0] = s.straySignature() }),
		inBody("second evidence that is not signed", func(s *scene, b *hashchain.Body) { b.Evidence[1].Signatures[0] = s.straySignature() }),
		inBody("a first request that is not signed", func(_ *scene, b *hashchain.Body) { b.Requests[0].Signature[0] ^= 1 }),
		inBody("a second request that is not signed", func(_ *scene, b *hashchain.Body) { b.Requests[1].Signature[0] ^= 1 }),
	)
}

func TestASubChainThatOnlyTwinsCertifyIsNotVotedFor(t *testing.T) {
	twins := youngBut(func(_ *hashchain.Genesis, validator func(cert.Member) *hashchain.GenesisValidator) {
		validator(third).Keys = validator(author).Keys
	})
	try(t, twins, func(s *scene, forge func(*hashchain.Certified) *hashchain.Certified) bool {
		s.validate()
		body, ring := s.Body(s.propose(0)), s.Ring(s.State.Current)
		// It takes a round in which all four are a quorum, and three are one only with both twins.
		for r := shard.Round(1); ; r++ {
			s.Now = max(s.Now, s.State.Rounds(combining).Opens(r))
			head := s.Certify(s.Lead(combining, r, body.SubChain.Contents))
			three := s.certificate(hashchain.Commit, &head.HashBlock, s.Deciders...)
			if s.State.VerifyPhase(hashchain.Commit, &head.HashBlock, &head.Certificate, ring) == nil &&
				errors.Is(s.State.VerifyPhase(hashchain.Commit, &head.HashBlock, &three, ring), cert.ErrTwins) {
				body.SubChain.Certified = *forge(head)
				break
			}
		}
		b := s.build(body)
		s.deliver(s.peer(author), s.proposal(b))
		return says(s, func(m *wire.BeaconVote) bool { return m.Ballot.Block == b.Hash() }) ||
			says(s, func(m *wire.BeaconProposal) bool { return hasSubChain(m.Block) })
	}, forgery[hashchain.Certified]{"a quorum only with both", dropped, func(s *scene, m *hashchain.Certified) {
		m.Certificate = s.certificate(hashchain.Commit, &m.HashBlock, s.Deciders...)
	}})
}

func TestABlockThatAQuorumNamesIsStillChecked(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*hashchain.Block) *hashchain.Block) bool {
		s.validate()
		b := forge(s.build(s.Body()))
		s.decide(b.Hash())
		peer, _ := s.asked(wire.BlockItem)
		s.deliver(peer, &wire.Block{Block: *b})
		return s.advances()
	}, wrongStateRoot, wrongSeed)
}

func TestEveryBlockOfABatchIsChecked(t *testing.T) {
	twoBlocks := young().Fork()
	twoBlocks.Commit()
	for name, n := range map[string]*chaintest.Network{"the first": young(), "a later one": twoBlocks} {
		// A batch that begins well is taken as far as it goes, and its sender gets another try.
		f := map[bool]fate{true: blamed, false: dropped}[n == young()]
		decided := func(of forgery[hashchain.Block]) forgery[wire.Blocks] {
			return forgery[wire.Blocks]{of.name, f, func(s *scene, m *wire.Blocks) {
				b := *last(m.Blocks)
				of.apply(s, b)
				m.Last = *s.Decide(&b.Header)
			}}
		}
		t.Run(name, func(t *testing.T) {
			try(t, n, func(s *scene, forge func(*wire.Blocks) *wire.Blocks) bool {
				s.start()
				s.claim()
				peer, _ := s.asked(wire.BlocksItem)
				s.deliver(peer, forge(s.blocksFrom(1)))
				return s.await(func() bool { return s.height() == s.State.Head.Height })
			}, decided(wrongStateRoot), decided(wrongSeed),
				forgery[wire.Blocks]{"a wrong decision", f, func(s *scene, m *wire.Blocks) { wrongAggregate.apply(s, &m.Last.Certificate) }},
			)
		})
	}
}

func TestABlockIsServedOnlyForItsWholeHash(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*hash) *hash) bool {
		s.validate()
		return serves[wire.Block](s, wire.Item{Kind: wire.BlockItem, Hash: *forge(new(s.State.HeadHash()))})
	}, forgery[hash]{"one that begins alike", dropped, func(_ *scene, h *hash) { *last(h[:]) ^= 1 }})
}
