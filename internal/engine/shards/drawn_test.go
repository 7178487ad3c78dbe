package shards

import (
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// leaveRounds is time enough to retire and drop.
const leaveRounds = int(dropDelay/time.Second) + 4

func (s *scene) other() common.Address {
	return chaintest.Address(chaintest.Account(sceneShards, (s.id+1)%(sceneShards-1), 0))
}

// serving returns a scene whose node has its shard as a drawn storer does.
func serving(t *testing.T) *scene {
	s := newScene(t)
	s.start()
	s.pass(3)
	s.has(sceneSealed)
	return s
}

func (s *scene) endTerm() { s.closeEpochsUntil(func() bool { return !s.drawn() }) }

func TestADrawnStorerFetchesOnlyTheStateAndTheUnsealedBlocks(t *testing.T) {
	s := serving(t)
	s.pass(2 * indexPatience)
	s.has(sceneSealed)
	if s.segments > 0 {
		t.Errorf("it asked the archive for %d segments", s.segments)
	}
}

func TestADrawnStorerFillsInTheHistoryWhenTheLastingOnesFail(t *testing.T) {
	for name, fail := range map[string]func(*scene){
		"nobody claims it":  func(s *scene) { s.claims = false },
		"they only pretend": func(s *scene) { s.sh.Doubt(s.id, true) },
		"the inbox is stuck": func(s *scene) {
			from := chaintest.Account(sceneShards, (s.id+1)%(sceneShards-1), 0)
			s.append(s.Chain.Commit(s.Chain.Transfer(from, chaintest.Address(chaintest.Account(sceneShards, s.id, 0)), coin.Coins(1), nil)))
			s.closeEpochsUntil(func() bool { return s.Head.State().Current.Number > 0 })
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := serving(t)
			fail(s)
			s.pass(indexPatience + 4)
			s.has(0)
		})
	}
}

func TestADrawnShardIsDroppedOnlyWhenNothingDependsOnIt(t *testing.T) {
	for name, hold := range map[string]func(*scene) (release func()){
		"its blocks are not released": func(s *scene) func() {
			s.released = false
			return func() { s.released = true }
		},
		"no storer claims them": func(s *scene) func() {
			s.claims = false
			return func() { s.claims = true }
		},
		"the storer that does is doubted": func(s *scene) func() {
			s.sh.Doubt(s.id, true)
			return func() { s.sh.Doubt(s.id, false) }
		},
		"a bundle is owed": func(s *scene) func() {
			s.grow(s.other())
			return func() { s.append(s.Chain.Commit()) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := serving(t)
			s.released = true
			release := hold(s)
			s.pass(1)
			s.endTerm()
			s.pass(leaveRounds)
			if _, err := s.Head.Store().TxBlock(s.id, sceneBlocks); err != nil {
				t.Fatalf("the last block: %v", err)
			}
			release()
			s.pass(leaveRounds)
			s.isGone()
		})
	}
}

func (s *scene) isGone() {
	s.t.Helper()
	drawn, ended, err := s.Head.Store().Tenures()
	s.Must(err)
	stored, err := s.Head.Store().Shards()
	s.Must(err)
	if s.sh.Storer(s.id) != nil || drawn.Has(s.id) || ended.Has(s.id) || stored.Has(s.id) || stored.Len() == 0 && s.entries() > 0 {
		s.t.Fatalf("shard %d is not gone: the store has the shards %v, in %d entries", s.id, stored, s.entries())
	}
}

func TestADropThatACrashCutsShortIsFinished(t *testing.T) {
	s := serving(t)
	s.endTerm()
	s.Must(s.Head.Store().SetTenure(s.id, store.Ended))
	s.start()
	s.pass(1)
	s.isGone()
}

func TestAShardThatIsDrawnAgainWhileItIsDroppedStartsAfresh(t *testing.T) {
	s := serving(t)
	s.Must(s.Head.Store().SetTenure(s.id, store.Ended))
	s.start()
	if s.sh.Storer(s.id) != nil {
		t.Fatal("it opened what is left of the shard")
	}
	s.pass(4)
	s.has(sceneSealed)
}

func TestAShardThatIsTakenOnAgainBeforeItIsDroppedCatchesUp(t *testing.T) {
	s := serving(t)
	s.endTerm()
	s.pass(1)
	if s.grow(common.Address{}); s.sh.Storer(s.id) != nil {
		t.Fatal("it has not retired")
	}
	s.sh.config.Follow, s.released, s.chunk = shard.Set(nil).With(s.id), true, 0
	s.sh.Proceed()
	s.pass(3)
	s.has(0)

	// It is for good now, even if it is no longer followed.
	s.start()
	s.pass(leaveRounds)
	s.has(0)
}
