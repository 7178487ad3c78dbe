package checks

import (
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// everywhere tries a shard certificate in each message that can bring one.
func everywhere(t *testing.T, n *chaintest.Network, genuine func(*scene, shard.ID, hashchain.Contents) *hashchain.Certified, forgeries ...forgery[hashchain.Certified]) {
	type forge = func(*hashchain.Certified) *hashchain.Certified
	subChain := func(s *scene, forge forge) *hashchain.SubChain {
		blocks := s.bothBlocks()
		return &hashchain.SubChain{Certified: *forge(genuine(s, combining, hashchain.Combine(blocks))), Blocks: blocks}
	}
	t.Run("of a shard's block", func(t *testing.T) {
		try(t, n, func(s *scene, forge forge) bool {
			s.validate()
			id := away()
			if !s.State.Current.Table[author].Stores.Has(id) {
				id = home()
			}
			m := forge(genuine(s, id, s.propose(id).Contents))
			s.deliver(s.peer(author), &wire.Certified{Certified: *m})
			return s.holdsCertified(&m.HashBlock)
		}, forgeries...)
	})
	t.Run("of a sub-chain", func(t *testing.T) {
		try(t, n, func(s *scene, forge forge) bool {
			s.validate()
			s.deliver(s.peer(author), &wire.SubChain{SubChain: *subChain(s, forge)})
			return s.proposes(hasSubChain)
		}, forgeries...)
	})
	t.Run("in a beacon block", func(t *testing.T) {
		try(t, n, func(s *scene, forge forge) bool {
			s.validate()
			body := s.Body()
			body.SubChain = subChain(s, forge)
			b := s.build(body)
			s.deliver(s.peer(author), s.proposal(b))
			s.decide(b.Hash())
			return s.advances()
		}, forgeries...)
	})
}

// authorsBlock returns the author's hash block in the first of its rounds that passes a test, and opens that round.
func (s *scene) authorsBlock(id shard.ID, contents hashchain.Contents, test func(*hashchain.HashBlock) bool) *hashchain.HashBlock {
	for r := s.State.Rounds(id).First; ; r++ {
		if leader, _ := s.State.Leader(id, r); leader == author && test(s.Lead(id, r, contents)) {
			s.Now = max(s.Now, s.State.Rounds(id).Opens(r))
			return s.Lead(id, r, contents)
		}
	}
}

func (s *scene) signedBy(b *hashchain.HashBlock, signers ...cert.Member) *hashchain.Certified {
	return &hashchain.Certified{HashBlock: *b, Certificate: s.certificate(hashchain.Commit, b, signers...)}
}

// authorsLead returns the most by which the author's seats ever outnumber the rest, in the shuffle of a block of its own.
func (s *scene) authorsLead(b *hashchain.HashBlock) (most int) {
	output, _ := s.Chain.Scheme.Output(b.Seed)
	seating := cert.Seating{
		Seed:   codec.Hash("seating", []any{output, s.State.Current.Table[author].Address}),
		Shares: s.State.Current.Shares(&s.Chain.Rules, b.Shard).Each,
	}
	ahead := 0
	for m := range seating.Seats() {
		if ahead--; m == author {
			ahead += 2
		}
		most = max(most, ahead)
	}
	return most
}

func TestAThirdCertifiesOnlyIfItIsMoreAndHasTheLeader(t *testing.T) {
	n := youngBut(func(g *hashchain.Genesis, validator func(cert.Member) *hashchain.GenesisValidator) {
		g.Params = g.Params.Under(2)
		validator(author).Stake = coin.Coins(chaintest.Stake * 3 / 2) // exactly a third
	})
	type forged = forgery[hashchain.Certified]
	recertified := func(f forgery[hashchain.HashBlock]) forged {
		return forged{f.name, f.fate, func(s *scene, m *hashchain.Certified) {
			f.apply(s, &m.HashBlock)
			*m = *s.signedBy(&m.HashBlock, other, author)
		}}
	}
	everywhere(t, n, func(s *scene, id shard.ID, contents hashchain.Contents) *hashchain.Certified {
		return s.signedBy(s.authorsBlock(id, contents, func(*hashchain.HashBlock) bool { return true }), other, author)
	},
		forged{"exactly a third", blamed, func(s *scene, m *hashchain.Certified) { *m = *s.signedBy(&m.HashBlock, author) }},
		forged{"all but the leader", blamed, func(s *scene, m *hashchain.Certified) { *m = *s.signedBy(&m.HashBlock, self, other, third) }},
		forged{"with a wrong signature", blamed, func(s *scene, m *hashchain.Certified) { wrongAggregate.apply(s, &m.Certificate) }},
		recertified(inventedSeed), recertified(ownSignature),
	)
}

func TestALeadCertifiesOnlyInFullAndOnTheRoundsOneShuffle(t *testing.T) {
	const lead = 2
	n := youngBut(func(g *hashchain.Genesis, _ func(cert.Member) *hashchain.GenesisValidator) {
		g.Params.Lead, g.Params.EpochTime = lead, 3_600_000 // so that a lucky round comes within the epoch
		g.Params = g.Params.Under(2)
	})
	leadingBy := func(s *scene, id shard.ID, contents hashchain.Contents, margin int) *hashchain.HashBlock {
		return s.authorsBlock(id, contents, func(b *hashchain.HashBlock) bool { return s.authorsLead(b) == margin })
	}
	type forged = forgery[hashchain.Certified]
	everywhere(t, n, func(s *scene, id shard.ID, contents hashchain.Contents) *hashchain.Certified {
		return s.signedBy(leadingBy(s, id, contents, lead), author)
	},
		forged{"one short", blamed, func(s *scene, m *hashchain.Certified) {
			*m = *s.signedBy(leadingBy(s, m.Shard, m.Contents, lead-1), author)
		}},
		forged{"on a lucky proof that is invented", blamed, func(s *scene, m *hashchain.Certified) {
			spoil(&m.Seed)
			*m = *s.signedBy(&m.HashBlock, author)
		}},
		forged{"on the lucky proof of another round", blamed, func(s *scene, m *hashchain.Certified) {
			unlucky := leadingBy(s, m.Shard, m.Contents, 0)
			unlucky.Seed = m.Seed
			*m = *s.signedBy(unlucky, author)
		}},
	)
}
