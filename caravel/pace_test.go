package caravel_test

import (
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
)

func unseated(hashchain.Index) (caravel.Priority, bool) { return caravel.Priority{}, false }

func TestTheFilterFollowsRecentProposalsButForOneFluke(t *testing.T) {
	var pace caravel.Pace
	height := func() *caravel.Machine {
		m := caravel.New(caravel.Config{Opened: origin, Lambda: lambda, Filter: pace.Filter(lambda), Priority: unseated})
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
	expect("at first", lambda/2)
	arrives(40 * time.Millisecond)
	arrives(0)
	arrives(time.Hour)
	expect("after two quick heights and a slow one", 70*time.Millisecond)

	failed := height()
	failed.Reached(origin, &hashchain.Quorum{Ballot: hashchain.Ballot{Index: 1, Step: hashchain.NextIndex}})
	pace.Observe(failed)
	expect("after a height that needed index 2", 2*lambda)
	for range 12 {
		arrives(0)
	}
	expect("once that height is forgotten", 10*time.Millisecond)
}

func TestThePrevoteWaitsForABetterProposalUnderValidationButNotPastTwoLambda(t *testing.T) {
	prevote := func(effects []caravel.Effect) common.Hash {
		for _, effect := range effects {
			if cast, ok := effect.(caravel.Cast); ok && cast.Ballot.Step == hashchain.Prevote {
				return cast.Ballot.Block
			}
		}
		return common.Hash{}
	}
	validating := func() *caravel.Machine {
		m := caravel.New(caravel.Config{Opened: origin, Lambda: lambda, Filter: lambda / 10, Priority: unseated})
		m.Start(origin)
		m.Proposed(origin, 1, caravel.Priority{2}, block("worse"))
		m.Validating(origin, true)
		if early := prevote(m.Tick(origin.Add(lambda))); early != (common.Hash{}) {
			t.Errorf("it prevoted %v meanwhile", early)
		}
		return m
	}
	m := validating()
	m.Proposed(origin.Add(lambda), 1, caravel.Priority{1}, block("better"))
	if got := prevote(m.Validating(origin.Add(lambda), false)); got != block("better").Hash() {
		t.Errorf("it prevoted %v, not the better block", got)
	}
	if got := prevote(validating().Tick(origin.Add(2 * lambda))); got != block("worse").Hash() {
		t.Errorf("at 2λ it prevoted %v, not the best that is valid", got)
	}
}

func TestACrowdEndsTheWaitToPrevote(t *testing.T) {
	m := caravel.New(caravel.Config{Opened: origin, Lambda: lambda, Filter: lambda, Priority: unseated})
	m.Start(origin)
	if effects := m.Proposed(origin, 1, caravel.Priority{}, block("A")); len(effects) != 0 {
		t.Fatalf("before the filter has run out it does %v", effects)
	}
	m.Crowded(1)
	effects := m.Tick(origin)
	if cast, ok := effects[len(effects)-1].(caravel.Cast); !ok || cast.Ballot.Step != hashchain.Prevote {
		t.Errorf("with a crowd it does %v", effects)
	}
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
