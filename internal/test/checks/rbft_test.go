package checks

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

func (s *scene) leader(b *hashchain.HashBlock) cert.Member {
	leader, _ := s.State.Leader(b.Shard, b.Round)
	return leader
}

// lead returns the hash block of the first round that the engine does not lead, and opens that round.
func (s *scene) lead(id shard.ID, contents hashchain.Contents) (*hashchain.HashBlock, link.Peer) {
	for r := s.State.Tips[id].Round + 1; ; r++ {
		if leader, _ := s.State.Leader(id, r); leader != self {
			s.Now = max(s.Now, s.State.Rounds(id).Opens(r))
			return s.Lead(id, r, contents), s.peer(leader)
		}
	}
}

// resign has a hash block's leader sign it as it now is.
func (s *scene) resign(b *hashchain.HashBlock) {
	b.Signature = sig.Signature{}
	b.Signature = s.Signer(s.leader(b)).Sign(codec.Statement("hash-block", s.Chain.Genesis, b))
}

func (s *scene) certificate(phase hashchain.Phase, b *hashchain.HashBlock, signers ...cert.Member) cert.Certificate {
	return s.Sign(s.State.Committee(b.Shard, b.Round), s.Chain.PhaseStatement(phase, b.Hash()), signers...)
}

func (s *scene) votes(phase hashchain.Phase) bool {
	return says(s, func(m *wire.PhaseVote) bool { return m.Phase == phase })
}

// serveBody answers the engine's request for a proposed block, if it makes one.
func (s *scene) serveBody(b *chaintest.ShardBlock) {
	if peer, item, asked := s.asks(bodyKind(b)); asked {
		s.tell(peer, bodyOf(item, b))
	}
}

func bodyKind(b *chaintest.ShardBlock) wire.Kind {
	if b.Header.Shard == home() {
		return wire.ProposedBody
	}
	return wire.WitnessedBody
}

func bodyOf(item wire.Item, b *chaintest.ShardBlock) *wire.Body {
	return &wire.Body{Item: item, Block: *b.Block(), Witness: b.Witness(b.Parent.Tree)}
}

// The forgeries of a hash block that its leader proposes.
var (
	wrongLeaderSignature = forgery[hashchain.HashBlock]{"with a wrong signature", blamed, func(s *scene, b *hashchain.HashBlock) {
		b.Signature = s.straySignature()
	}}
	wrongLeaderSeed = forgery[hashchain.HashBlock]{"with a wrong seed proof", blamed, func(s *scene, b *hashchain.HashBlock) {
		spoil(&b.Seed)
		s.resign(b)
	}}
)

// misstated is a hash block that its leader has signed, with one field wrong.
func misstated(name string, f fate, field func(*hashchain.HashBlock) *hash) forgery[hashchain.HashBlock] {
	return forgery[hashchain.HashBlock]{"with a wrong " + name, f, func(s *scene, b *hashchain.HashBlock) {
		field(b)[0] ^= 1
		s.resign(b)
	}}
}

var wrongParent = misstated("parent", stopped, func(b *hashchain.HashBlock) *hash { return &b.Parent })

func TestAMemberPreparesOnlyItsLeadersTrueBlock(t *testing.T) {
	for name, id := range map[string]shard.ID{"as a storer": home(), "on a witness": away()} {
		t.Run(name, func(t *testing.T) {
			try(t, young(), func(s *scene, forge func(*hashchain.HashBlock) *hashchain.HashBlock) bool {
				s.validate()
				b := s.propose(id)
				header, leader := s.lead(id, b.Contents)
				s.deliver(leader, &wire.Proposal{Block: *forge(header)})
				s.serveBody(b)
				return s.votes(hashchain.Prepare)
			}, wrongLeaderSignature, wrongLeaderSeed, wrongParent,
				misstated("credit", stopped, func(b *hashchain.HashBlock) *hash { return &b.Credit.Notices }),
				misstated("state root", blamed, func(b *hashchain.HashBlock) *hash { return &b.StateRoot }),
				misstated("relay root", blamed, func(b *hashchain.HashBlock) *hash { return &b.RelayRoot }),
				forgery[hashchain.HashBlock]{"from another validator", blamed, func(s *scene, b *hashchain.HashBlock) {
					s.suspect = s.peer(s.leader(b)%author + 1)
				}},
			)
		})
	}
}

// certified returns the forgeries of the certificate that a message has for a hash block.
func certified[M any](phase hashchain.Phase, parts func(*M) (*hashchain.HashBlock, *cert.Certificate)) []forgery[M] {
	certificate := func(m *M) *cert.Certificate {
		_, c := parts(m)
		return c
	}
	return append(inside("a certificate", certificate, wrongAggregate, wrongFirstDraw, wrongLastDraw),
		forgery[M]{"a certificate of the other phase", blamed, func(s *scene, m *M) {
			b, c := parts(m)
			*c = s.certificate(hashchain.Commit-phase, b)
		}},
		forgery[M]{"a certificate short of a quorum", blamed, func(s *scene, m *M) {
			b, c := parts(m)
			*c = s.certificate(phase, b, author)
		}},
	)
}

func TestAMemberCommitsOnlyOnAPrepareCertificate(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*wire.Prepared) *wire.Prepared) bool {
		s.validate()
		b := s.propose(away())
		header, leader := s.lead(away(), b.Contents)
		s.deliver(leader, forge(&wire.Prepared{Proposal: wire.Proposal{Block: *header}, Certificate: s.certificate(hashchain.Prepare, header)}))
		s.serveBody(b)
		return s.votes(hashchain.Commit)
	}, append(
		certified(hashchain.Prepare, func(m *wire.Prepared) (*hashchain.HashBlock, *cert.Certificate) { return &m.Block, &m.Certificate }),
		forgery[wire.Prepared]{"a block that its leader has not signed", blamed, func(s *scene, m *wire.Prepared) {
			wrongLeaderSignature.apply(s, &m.Block)
			m.Certificate = s.certificate(hashchain.Prepare, &m.Block)
		}},
	)...)
}

// submit hands the engine a wallet's transfer.
func (s *scene) submit(tx *transfer.Tx) {
	s.node.Submit([]*transfer.Tx{tx}, func([]error) {})
	s.settle()
}

func TestALeaderCountsOnlyTrueVotes(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*cert.Vote) *cert.Vote) bool {
		s.validate()
		s.submit(pay(s.Network, home(), home()))
		if !says[wire.Proposal](s, nil) {
			s.t.Fatal("the engine does not lead")
		}
		_, proposal := said[wire.Proposal](s, nil)
		b := &proposal.Block
		committee := s.State.Committee(b.Shard, b.Round)
		_, seats := committee.Join(self, s.Signer(self))
		// The vote under test is the one that completes the quorum.
		for m := other; seats < committee.Quorum; m++ {
			vote, more := committee.Join(m, s.Signer(m))
			vote.Signature = s.Signer(m).Sign(s.Chain.PhaseStatement(hashchain.Prepare, b.Hash()))
			if seats += more; seats >= committee.Quorum {
				s.deliver(s.peer(m), &wire.PhaseVote{Shard: b.Shard, Block: b.Hash(), Vote: *forge(&vote)})
			} else if more > 0 {
				s.tell(s.peer(m), &wire.PhaseVote{Shard: b.Shard, Block: b.Hash(), Vote: vote})
			}
		}
		_, prepared := said[wire.Prepared](s, nil)
		return prepared != nil
	}, wrongVoteSignature, wrongVoteDraw, forgery[cert.Vote]{"from another validator", blamed, func(s *scene, v *cert.Vote) {
		s.suspect = s.peer(v.Member%author + 1)
	}})
}

// The forgeries of a single vote.
var (
	wrongVoteSignature = forgery[cert.Vote]{"with a wrong signature", blamed, func(s *scene, v *cert.Vote) { v.Signature = s.straySignature() }}
	wrongVoteDraw      = forgery[cert.Vote]{"with a wrong draw", blamed, func(_ *scene, v *cert.Vote) { spoil(v.Draw) }}
)

func (s *scene) holdsCertified(b *hashchain.HashBlock) bool {
	return serves[wire.Certified](s, wire.Item{Kind: wire.CertifiedItem, Hash: b.Hash()})
}

func TestOnlyACommitCertificateMakesABlockFitToCombine(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*hashchain.Certified) *hashchain.Certified) bool {
		s.validate()
		m := forge(s.Certify(s.propose(away()).Header))
		s.deliver(s.peer(author), &wire.Certified{Certified: *m})
		return s.holdsCertified(&m.HashBlock)
	}, append(
		certified(hashchain.Commit, func(m *hashchain.Certified) (*hashchain.HashBlock, *cert.Certificate) {
			return &m.HashBlock, &m.Certificate
		}),
		forgery[hashchain.Certified]{"a block on another parent", stopped, func(s *scene, m *hashchain.Certified) {
			wrongParent.apply(s, &m.HashBlock)
			*m = *s.Certify(&m.HashBlock)
		}},
	)...)
}

// bothBlocks returns a hash block of each creation shard, in a sub-chain's order.
func (s *scene) bothBlocks() []*hashchain.HashBlock {
	return s.Combine(s.propose(0).Header, s.propose(1).Header).Blocks
}

func TestACombinerPreparesOnlyASubChainOfCertifiedBlocks(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*wire.Proposal) *wire.Proposal) bool {
		s.validate()
		blocks := s.bothBlocks()
		head, leader := s.lead(combining, hashchain.Combine(blocks))
		m := &wire.Proposal{Block: *head}
		for _, b := range blocks {
			s.tell(s.peer(other), &wire.Certified{Certified: *s.Certify(b)})
			m.Outline = append(m.Outline, b.Hash())
		}
		s.deliver(leader, forge(m))
		return s.votes(hashchain.Prepare)
	}, append(
		inside("a head", func(m *wire.Proposal) *hashchain.HashBlock { return &m.Block }, wrongLeaderSignature, wrongLeaderSeed),
		forgery[wire.Proposal]{"an outline that is not the head's", blamed, func(_ *scene, m *wire.Proposal) { m.Outline = m.Outline[:1] }},
		forgery[wire.Proposal]{"blocks out of order", dropped, func(s *scene, m *wire.Proposal) {
			slices.Reverse(m.Outline)
			var blocks []*hashchain.HashBlock
			for _, part := range m.Outline {
				serves[wire.Certified](s, wire.Item{Kind: wire.CertifiedItem, Hash: part})
				_, answer := said[wire.Certified](s, nil)
				blocks = append(blocks, &answer.HashBlock)
			}
			m.Block.Contents = hashchain.Combine(blocks)
			s.resign(&m.Block)
		}},
	)...)
}

// proposes reports whether the engine's own next beacon block passes a test.
func (s *scene) proposes(test func(*hashchain.Block) bool) bool {
	s.t.Helper()
	next := func(m *wire.BeaconProposal) bool { return m.Block.Height > s.State.Head.Height }
	if !says(s, next) {
		s.t.Fatalf("the engine proposes no beacon block (%v)", s.failure)
	}
	_, m := said(s, next)
	return test(m.Block)
}

func hasSubChain(b *hashchain.Block) bool { return b.SubChain != nil }

func TestAProposerTakesOnlyACertifiedSubChain(t *testing.T) {
	strayBlock := func(name string, place int) forgery[hashchain.SubChain] {
		return forgery[hashchain.SubChain]{name, stopped, func(s *scene, m *hashchain.SubChain) {
			for stray := m.Blocks[0]; stray.Parent == (hash{}) || m.Blocks[place] != stray; *m = *s.Combine(m.Blocks...) {
				stray.Parent[0]++
			}
		}}
	}
	try(t, young(), func(s *scene, forge func(*hashchain.SubChain) *hashchain.SubChain) bool {
		s.validate()
		s.deliver(s.peer(author), &wire.SubChain{SubChain: *forge(s.Combine(s.bothBlocks()...))})
		return s.proposes(hasSubChain)
	}, append(
		certified(hashchain.Commit, func(m *hashchain.SubChain) (*hashchain.HashBlock, *cert.Certificate) {
			return &m.HashBlock, &m.Certificate
		}),
		forgery[hashchain.SubChain]{"a block left out", stopped, func(_ *scene, m *hashchain.SubChain) { m.Blocks = m.Blocks[:1] }},
		forgery[hashchain.SubChain]{"a head on another parent", stopped, func(s *scene, m *hashchain.SubChain) {
			wrongParent.apply(s, &m.HashBlock)
			m.Certified = *s.Certify(&m.HashBlock)
		}},
		strayBlock("a first block on another parent", 0), strayBlock("a second block on another parent", 1),
	)...)
}
