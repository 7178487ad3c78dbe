package caravel_test

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
)

func unseated(hashchain.Index) (caravel.Priority, bool) { return caravel.Priority{}, false }

func TestTheFilterFollowsTheSlowestRecentProposal(t *testing.T) {
	var pace caravel.Pace
	height := func() *caravel.Machine {
		m := caravel.New(caravel.Config{Lambda: lambda, Filter: pace.Filter(lambda), Priority: unseated})
		m.Start(origin)
		return m
	}
	arrives := func(after time.Duration) {
		m := height()
		m.Proposed(origin.Add(after), 1, caravel.Priority{}, block("A"))
		pace.Observe(m)
	}
	expect := func(when string, want time.Duration) {
		t.Helper()
		if got := pace.Filter(lambda); got != want {
			t.Errorf("%s the filter is %v, want %v", when, got, want)
		}
	}
	expect("at first", 2*lambda)
	arrives(40 * time.Millisecond)
	arrives(0)
	expect("after two quick heights", 55*time.Millisecond)

	failed := height()
	failed.Reached(origin, &hashchain.Quorum{Ballot: hashchain.Ballot{Index: 1, Step: hashchain.NextIndex}})
	pace.Observe(failed)
	expect("after a height that needed index 2", 2*lambda)
	for range 8 {
		arrives(0)
	}
	expect("once that height is forgotten", 5*time.Millisecond)
}

func TestMoreSeatsNeverWorsenAPriority(t *testing.T) {
	output := hash("A")
	for seats := uint64(1); seats < 50; seats++ {
		if caravel.PriorityOf(output, seats).Beats(caravel.PriorityOf(output, seats+1)) {
			t.Errorf("%d seats beat %d", seats, seats+1)
		}
	}
	if !caravel.PriorityOf(output, 50).Beats(caravel.PriorityOf(output, 1)) {
		t.Error("50 seats are no better than one")
	}
}
