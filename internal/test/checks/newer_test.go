package checks

import (
	"fmt"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestANodeHaltsForAnUnknownProtocolOnlyOnceItIsFinal(t *testing.T) {
	plays := map[string]func(*scene, *chaintest.Final){
		"by blocks": func(s *scene, f *chaintest.Final) {
			s.start()
			s.claim()
			for s.height() < s.State.Head.Height {
				peer, _ := s.asked(wire.BlocksItem)
				s.tell(peer, s.blocksFrom(s.height()+1))
			}
			s.sent = nil
			s.tell(s.peer(other), &wire.Status{Height: f.Block.Height, Epoch: f.State.Current.Number})
			peer, _ := s.asked(wire.BlocksItem)
			s.deliver(peer, &wire.Blocks{Blocks: []*hashchain.Block{f.Block}, Last: *f.Decision})
		},
		"by leaps": func(s *scene, f *chaintest.Final) {
			s.Finals, s.State = append(s.Finals, f), f.State
			s.deliver(s.startLeaping(), s.leaps())
		},
	}
	for name, play := range plays {
		for final, want := range map[bool]fate{true: halts.because(fmt.Sprintf("protocol %d from epoch 4", legacy.Latest+1)), false: blamed} {
			t.Run(fmt.Sprint(name, " ", final), func(t *testing.T) {
				s := newScene(t, unclosed())
				f := s.Unknown()
				if !final {
					wrongAggregate.apply(s, &f.Decision.Certificate)
				}
				play(s, f)
				s.expect(want)
			})
		}
	}
}

func TestACheckpointUnderAnUnknownProtocolHaltsTheNodeAndNamesIt(t *testing.T) {
	for madeUp, want := range map[string]fate{"nothing": halts.because(fmt.Sprint("protocol ", legacy.Latest+1)), "state": blamed, "block": blamed} {
		s := newScene(t, unclosed())
		f := s.Unknown()
		m := snapshotOf(f)
		if madeUp == "nothing" {
			s.Finals, s.State = append(s.Finals, f), f.State
		} else {
			f = s.Adopt(s.Plan(2))
		}
		if madeUp == "state" {
			m.Opening = *f.Decided()
		}
		s.config.Checkpoint = &engine.Checkpoint{Height: f.Block.Height, Hash: f.Block.Hash()}
		s.start()
		s.claim()
		peer, _ := s.asked(wire.PastItem)
		s.tell(peer, s.pastFrom(f.Block.Height))
		peer, _ = s.asked(wire.SnapshotItem)
		s.deliver(peer, m)
		s.expect(want)
	}
}

func TestAProposalOfAnUnknownProtocolGetsNoVoteAndHaltsNothing(t *testing.T) {
	s := newScene(t, young())
	s.validate()
	b := s.Unknown().Block
	s.deliver(s.peer(b.Proposer), &wire.BeaconProposal{BeaconVote: *s.vote(b.Proposer, s.ballot(hashchain.Propose, b.Hash())), Block: b})
	if says(s, func(m *wire.BeaconVote) bool { return m.Ballot.Block == b.Hash() }) {
		t.Error("the engine votes for it")
	}
	s.expect(stopped)
}

// The first release cannot read such a proposal, and would cut off the node that passed it on.
func TestAProposalThatAdoptsAPlanIsPassedOnOnlyIfEnoughApprove(t *testing.T) {
	for name, c := range map[string]struct {
		approved bool
		change   func(*hashchain.Block)
		want     link.Verdict
	}{
		"approved":              {true, func(*hashchain.Block) {}, link.PassOn},
		"made up":               {false, func(*hashchain.Block) {}, link.Keep},
		"made up in its body":   {false, func(b *hashchain.Block) { b.Upgrades = nil }, link.Keep},
		"made up in its header": {false, func(b *hashchain.Block) { b.Adoption = nil }, link.Keep},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, young())
			s.start()
			s.catchUp()
			b := s.build(adopting(s.Network))
			if c.change(b); c.approved {
				s.tell(s.peer(other), s.approvals(b.Adoption.Plan, self, other, third, author))
			}
			if got := s.tell(s.peer(author), s.proposal(b)); got != c.want {
				t.Errorf("the verdict is %v, not %v", got, c.want)
			}
		})
	}
}
