package credits

import (
	"testing"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

func TestAMajoritysCandidateIsTrustedAndTheOthersAreDrawn(t *testing.T) {
	const rounds = 1000
	packages := []*Package{{Candidates: []arena.ID{3, 4, 5}}, {Candidates: []arena.ID{3, 6, 7}}}
	trusted := map[arena.ID]int{}
	for seed := range uint64(rounds) {
		m := New(arena.Seat{}, 0, 0, &arena.Block{Seed: seed, Annex: Table{Trusted: []arena.ID{0, 1, 2}}})
		for _, id := range m.nextTable(packages).Trusted {
			trusted[id]++
		}
	}
	if trusted[3] != rounds || len(trusted) != 5 {
		t.Errorf("got %v", trusted)
	}
	for id := arena.ID(4); id <= 7; id++ {
		if trusted[id] < rounds*45/100 || trusted[id] > rounds*55/100 {
			t.Errorf("%d, one of four for two places, is drawn in %d rounds of %d", id, trusted[id], rounds)
		}
	}
}
