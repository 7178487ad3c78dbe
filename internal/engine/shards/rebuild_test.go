package shards

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

func TestAStorerThatGetsNoStateRebuildsItsShardAndKeepsIt(t *testing.T) {
	for name, chunk := range map[string]int{"from silent peers": 0, "from peers that trickle": 1} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.chunk, s.released = chunk, true
			s.start()
			s.pass(statePatience)
			if s.segments > 0 {
				t.Fatal("it did not wait")
			}
			s.pass(3)
			s.has(0)
			s.endTerm()
			s.start()
			s.pass(leaveRounds)
			s.has(0)
		})
	}
}

func TestARebuiltShardHasTheBundlesThatItOwes(t *testing.T) {
	s := newScene(t)
	s.grow(s.other())
	s.chunk = 0
	s.start()
	s.pass(statePatience + 3)
	if owed := s.sh.Relays().Next(s.Head.Shards().Of(s.other())); len(owed) != 1 || owed[0].Relays[0].Tx != s.sent[sceneBlocks+1] {
		t.Errorf("it has the bundles %v", owed)
	}
}

func TestARebuildThatMeetsAHoleTakesWhicheverWayOpensFirst(t *testing.T) {
	stalled := func(t *testing.T) *scene {
		s := newScene(t)
		s.chunk, s.lacks = 0, func(first shard.Height) bool { return first == sceneSegment+1 }
		s.start()
		s.pass(3 * statePatience)
		if coverage, _ := s.sh.Covers(s.id); s.sh.Storer(s.id).AtTip() || coverage.Tail == 0 {
			t.Fatalf("it claims the shard above block %d", coverage.Tail)
		}
		return s
	}
	t.Run("the hole is filled, after a crash and a term", func(t *testing.T) {
		s := stalled(t)
		s.start()
		s.grow(common.Address{})
		s.endTerm()
		s.pass(3 * statePatience)
		s.lacks = func(shard.Height) bool { return false }
		s.pass(int(chunkPatience / s.Head.RoundTime()))
		s.has(0)
	})
	t.Run("a peer gives the state", func(t *testing.T) {
		s := stalled(t)
		s.chunk = maxChunkAccounts
		s.pass(3)
		if st := s.sh.Storer(s.id); !st.AtTip() || st.tail.Height != sceneSealed || st.term == nil {
			t.Errorf("it has the blocks above %d, up to %+v", st.tail.Height, st.last)
		}
	})
}

func TestAStorerThatLagsTakesSealedBlocksFromTheArchive(t *testing.T) {
	s := newScene(t)
	s.host = host.New(chaintest.Peer(100), s, s, host.Observer{}, s.host.Log())
	s.config.Follow, s.chunk, s.Neighbours = shard.Set(nil).With(s.id), 0, []link.Peer{s.lasting}
	s.start()
	s.pass(3)
	s.has(0)
	if s.segments != sceneSealed/sceneSegment {
		t.Errorf("it asked for %d segments", s.segments)
	}
}
