package checks

import (
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// again delivers a message that the engine already has, so that a forgery of it could only be passed on.
func again[M any](t *testing.T, name string, genuine func(*scene) *M, spoil func(*scene, *M)) {
	t.Run(name, func(t *testing.T) {
		try(t, young(), func(s *scene, forge func(*M) *M) bool {
			s.validate()
			m := genuine(s)
			s.tell(s.peer(author), m)
			s.deliver(s.peer(author), forge(m))
			// Nothing more is passed on of a validator that has just been caught.
			return s.tell(s.peer(author), s.vote(author, s.ballot(hashchain.NextIndex, hash{}))) == link.PassOn
		}, forgery[M]{"with a wrong signature", blamed, spoil})
	})
}

func TestGossipThatIsOnlyPassedOnIsCheckedToo(t *testing.T) {
	again(t, "a certified block",
		func(s *scene) *wire.Certified { return &wire.Certified{Certified: *s.Certify(s.propose(0).Header)} },
		func(s *scene, m *wire.Certified) { wrongAggregate.apply(s, &m.Certificate) })
	again(t, "a sub-chain",
		func(s *scene) *wire.SubChain { return &wire.SubChain{SubChain: *s.Combine(s.propose(0).Header)} },
		func(s *scene, m *wire.SubChain) { wrongAggregate.apply(s, &m.Certificate) })
	again(t, "a quorum",
		func(s *scene) *wire.Quorum { return s.quorum(s.ballot(hashchain.Prevote, someBlock), s.Deciders...) },
		func(s *scene, m *wire.Quorum) { wrongAggregate.apply(s, &m.Certificate) })
	again(t, "evidence",
		func(s *scene) *wire.Evidence { return &wire.Evidence{Evidence: *s.offence(third)} },
		func(s *scene, m *wire.Evidence) { m.Signatures[0] = s.straySignature() })
	again(t, "a request",
		func(s *scene) *wire.Request { return &wire.Request{Request: *s.Renew(index(author))} },
		func(_ *scene, m *wire.Request) { m.Request.Signature[0] ^= 1 })
}

func TestARepeatedBallotIsPassedOnOnlyWithItsOneSignature(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*cert.Vote) *cert.Vote) bool {
		s.validate()
		m := s.vote(author, s.ballot(hashchain.NextIndex, hash{}))
		s.tell(s.peer(author), s.vote(author, s.ballot(hashchain.Prevote, someBlock)))
		s.tell(s.peer(author), m)
		s.Now = s.Now.Add(2 * s.Chain.Lambda)
		m.Vote = *forge(&m.Vote)
		s.deliver(s.peer(author), m)
		return s.verdict == link.PassOn
	}, as(stopped, wrongVoteSignature))
}
