package checks

import (
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// What was genuine when it came is checked again before it is used. Here the message stays as it
// is, and the world changes under it.

type nothing struct{}

func meanwhile(name string, change func(*scene)) forgery[nothing] {
	return forgery[nothing]{name, dropped, func(s *scene, _ *nothing) { change(s) }}
}

func TestACertifiedBlockIsDroppedIfARivalIsFinalBeforeItIsVerified(t *testing.T) {
	try(t, young(), func(s *scene, happen func(*nothing) *nothing) bool {
		s.validate()
		m := s.Certify(s.propose(away()).Header)
		verify := s.delay(func() { s.deliver(s.peer(author), &wire.Certified{Certified: *m}) })
		happen(&nothing{})
		verify()
		return s.holdsCertified(&m.HashBlock)
	}, meanwhile("a rival is final", func(s *scene) {
		s.Commit(pay(s.Network, away(), away()), pay(s.Network, away(), away()))
		s.catchUp()
	}))
}

// lateRound is not due until a while after a shard's first has opened.
const lateRound shard.Round = 10

var clockSetBack = meanwhile("the clock is set back", func(s *scene) { s.Now = s.State.Head.Time.Add(s.Chain.Heartbeat) })

func TestACertifiedBlockIsDroppedOnceTheBeaconWouldRefuseIt(t *testing.T) {
	try(t, young(), func(s *scene, happen func(*nothing) *nothing) bool {
		s.validate()
		contents := s.propose(away()).Contents
		s.Now = s.State.Rounds(away()).Opens(lateRound)
		m := s.Certify(s.Lead(away(), lateRound, contents))
		s.deliver(s.peer(author), &wire.Certified{Certified: *m})
		happen(&nothing{})
		s.Commit()
		s.catchUp()
		return s.holdsCertified(&m.HashBlock)
	}, clockSetBack)
}

func TestAProposerLeavesOutASubChainThatTheBeaconWouldRefuse(t *testing.T) {
	try(t, young(), func(s *scene, happen func(*nothing) *nothing) bool {
		s.validate()
		blocks := s.bothBlocks()
		s.Now = s.State.Rounds(combining).Opens(lateRound)
		head := s.Certify(s.Lead(combining, lateRound, hashchain.Combine(blocks)))
		s.deliver(s.peer(author), &wire.SubChain{SubChain: hashchain.SubChain{Certified: *head, Blocks: blocks}})
		happen(&nothing{})
		s.Commit()
		s.catchUp()
		return s.proposes(hasSubChain)
	}, clockSetBack)
}

func TestAProposerChecksItsSubChainByTheTimeOfItsBlock(t *testing.T) {
	try(t, young(), func(s *scene, happen func(*nothing) *nothing) bool {
		s.validate()
		blocks := s.bothBlocks()
		s.Now = s.State.Rounds(combining).Opens(lateRound)
		head := s.Certify(s.Lead(combining, lateRound, hashchain.Combine(blocks)))
		verify := s.delay(func() {
			s.deliver(s.peer(author), &wire.SubChain{SubChain: hashchain.SubChain{Certified: *head, Blocks: blocks}})
		})
		s.held = append(s.held, func() { happen(&nothing{}) }) // once it is taken, and before a block is built
		verify()
		return s.proposes(hasSubChain)
	}, clockSetBack)
}

var offenderExpelled = meanwhile("the offender is expelled", func(s *scene) {
	body := s.Body()
	body.Evidence = []*hashchain.Evidence{s.offence(third)}
	s.Finalise(body)
})

func TestEvidenceIsNotProposedOnceItsOffenderIsExpelled(t *testing.T) {
	try(t, young(), func(s *scene, happen func(*nothing) *nothing) bool {
		s.validate()
		s.deliver(s.peer(author), &wire.Evidence{Evidence: *s.offence(third)})
		happen(&nothing{})
		s.Commit()
		s.catchUp()
		return s.proposes(hasEvidence)
	}, offenderExpelled)
}

func TestAnExpelledValidatorIsNotAccusedAgain(t *testing.T) {
	try(t, young(), func(s *scene, happen func(*nothing) *nothing) bool {
		happen(&nothing{})
		s.validate()
		s.tell(s.peer(third), s.vote(third, s.ballot(hashchain.Prevote, hash{1})))
		s.deliver(s.peer(third), s.vote(third, s.ballot(hashchain.Prevote, hash{2})))
		return says[wire.Evidence](s, nil)
	}, offenderExpelled)
}

// A node keeps one sub-chain, so one that it should have dropped would keep out the next.
func TestAStaleSubChainMakesWayForAnother(t *testing.T) {
	play := func(arrive func(s *scene, deliver, happen func())) func(*scene, func(*nothing) *nothing) bool {
		return func(s *scene, happen func(*nothing) *nothing) bool {
			s.validate()
			blocks := s.bothBlocks()
			next := s.Combine(blocks...)
			s.Now = s.State.Rounds(combining).Opens(lateRound)
			late := hashchain.SubChain{Certified: *s.Certify(s.Lead(combining, lateRound, next.Contents)), Blocks: blocks}
			arrive(s, func() { s.deliver(s.peer(author), &wire.SubChain{SubChain: late}) }, func() { happen(&nothing{}) })
			s.tell(s.peer(other), &wire.SubChain{SubChain: *next})
			return !s.proposes(func(b *hashchain.Block) bool { return hasSubChain(b) && b.SubChain.Hash() == next.Hash() })
		}
	}
	t.Run("while it is verified", func(t *testing.T) {
		try(t, young(), play(func(s *scene, deliver, happen func()) {
			verify := s.delay(deliver)
			happen()
			verify()
		}), clockSetBack)
	})
	t.Run("at the next block", func(t *testing.T) {
		try(t, young(), play(func(s *scene, deliver, happen func()) {
			deliver()
			happen()
			s.Commit()
			s.catchUp()
		}), clockSetBack)
	})
}
