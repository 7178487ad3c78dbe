package archivist

import (
	"bytes"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
)

const (
	keepersInScene = 8 // so that one's silence leaves a shard short of receipts
	agedSegments   = 3 // are a term old
	sealedSegments = 5
)

// scene is one shard whose keepers take its slots in turn, as the node sees it.
type scene struct {
	*rig.Rig
	claims *claims
	rack   *rack
	serial uint64
	// The node stands in for the keeper before it. Both are places in the roster.
	self, before int
}

func newScene(t *testing.T) *scene {
	r := rig.New(t, chaintest.On(2, chaintest.Genesis(keepersInScene, 2)))
	a, err := Open(r.Host, r.Head, peers.New(r.Host, r.Head, r, peers.Events{}), r.Disk.Held, r.Disk.Archive, Events{})
	r.Must(err)
	a.peers.MeetValidators()
	s, state := &scene{Rig: r, claims: a.claims, rack: a.racks[0]}, r.Head.State()
	state.Keepers = &archive.Keepers{Racks: make([]archive.Rack, 1)}
	for place, m := range state.Current.Table {
		state.Keepers.Roster = append(state.Keepers.Roster, archive.Keeper{Address: m.Address, Stake: m.Stake})
		if m.Peer == r.Host.Self() {
			s.self, s.before = place, (place+keepersInScene-1)%keepersInScene
		} else {
			r.Neighbours = append(r.Neighbours, m.Peer)
		}
	}
	slices.SortFunc(r.Neighbours, func(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) })
	slots := &state.Keepers.Racks[0]
	for slot := range slots.Keepers {
		slots.Keepers[slot] = uint32(slot % keepersInScene)
	}
	slots.Previous = slots.Keepers
	state.Shelves[0].Segments, state.Shelves[0].Aged[1] = sealedSegments, agedSegments
	s.claims.mature[0], s.claims.maturing[0] = sealedSegments, sealedSegments
	s.rack.follow()
	return s
}

func (s *scene) keeper(place int) *archive.Keeper { return &s.Head.State().Keepers.Roster[place] }

func (s *scene) slotsOf(place int) archive.SlotSet {
	return s.Head.State().Keepers.Slots(0, s.keeper(place).Address)
}

// say has a keeper claim every segment, for the slots of some keepers.
func (s *scene) say(place int, slotsOf ...int) {
	s.serial++
	m := &wire.Kept{Serial: s.serial}
	for _, owner := range slotsOf {
		m.Claims = append(m.Claims, wire.Claim{Segments: sealedSegments, Slots: s.slotsOf(owner)})
	}
	s.claims.note(s.keeper(place).Address, m)
}

// passEpochs has all but some keepers give their receipts in each of so many epochs.
func (s *scene) passEpochs(n uint64, silent ...int) {
	for range n {
		s.Head.State().Current.Number++
		for place := range keepersInScene {
			if slices.Contains(silent, place) {
				s.say(place)
			} else {
				s.say(place, place)
			}
		}
		s.claims.tick()
	}
}

// standsIn reports whether the node's file of a segment should have the slots of the keeper before it.
func (s *scene) standsIn(segment int) bool {
	return s.slotsOf(s.before).Without(s.rack.due(segment)).Empty()
}

func TestStandInsBeginAfterATermShortOfReceiptsWhateverTheCause(t *testing.T) {
	for name, cause := range map[string]func(*scene){
		"the keeper is present and silent": func(*scene) {},
		"the keeper was lately absent":     func(s *scene) { s.keeper(s.before).Absent = 1 },
		"a draw is owed":                   func(s *scene) { s.keeper(s.before).Stake = 0 },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			cause(s)
			s.passEpochs(1)
			s.Pass((repeatTurns + graceTurns) * s.claims.turn())
			if s.passEpochs(s.Head.Chain().Term, s.before); s.standsIn(0) {
				t.Error("it stands in before a whole term has passed")
			}
			if s.passEpochs(1, s.before); !s.standsIn(agedSegments - 1) {
				t.Error("it does not stand in after a term")
			}
			if s.standsIn(agedSegments) {
				t.Error("it stands in for a segment that is not a term old")
			}
			if s.passEpochs(1); s.standsIn(0) {
				t.Error("it still stands in once the keeper has given its receipts")
			}
		})
	}
}

func TestAStandInsReceiptReleasesOnlyAgedSegmentsThoughItsKeeperIsAbsent(t *testing.T) {
	s := newScene(t)
	s.keeper(s.before).Absent = 1
	s.passEpochs(1, s.before)
	if got := s.claims.tally(0).released; got != 0 {
		t.Errorf("%d segments are released with an eighth of the receipts missing", got)
	}
	s.say(s.self, s.self, s.before)
	if got := s.claims.tally(0).released; got != agedSegments {
		t.Errorf("%d segments are released, and %d are a term old", got, agedSegments)
	}
}

func TestAFormerKeeperDropsNothingOnAStandInsWord(t *testing.T) {
	s := newScene(t)
	successor, rebuilding := (s.self+2)%keepersInScene, (s.self+4)%keepersInScene
	s.rack.files[0] = file{has: s.slotsOf(successor)}
	keeps := func() bool { return s.slotsOf(successor).Without(s.rack.due(0)).Empty() }

	s.passEpochs(1, rebuilding)
	standIn := (rebuilding + 1) % keepersInScene
	if s.say(standIn, standIn, rebuilding); s.claims.tally(0).released == 0 || !keeps() {
		t.Errorf("%d segments are released, and it keeps its pieces: %t", s.claims.tally(0).released, keeps())
	}
	if s.say(rebuilding, rebuilding); keeps() {
		t.Error("it keeps them once every keeper has its own")
	}
}

func TestAShardWhoseKeepersArePromptIsTalliedOnceAnEpochUnasked(t *testing.T) {
	s := newScene(t)
	for range 2 {
		if s.passEpochs(1); s.claims.tallies[0] == nil {
			t.Error("it is not tallied in a new epoch")
		}
		if s.claims.tick(); s.claims.tallies[0] != nil {
			t.Error("it is tallied again")
		}
	}
}
