package consensus

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

func TestEveryEngineFinishesEveryScenarioAndASeedReplaysIt(t *testing.T) {
	for _, engine := range Engines {
		for _, name := range scenarios {
			var outcomes [2]*arena.Outcome
			for i := range outcomes {
				var err error
				if outcomes[i], err = arena.Run(t.Context(), scenario(name, 12, MinDuration, 3), machines(engine, Timers{250, 3})); err != nil {
					t.Fatal(err)
				}
			}
			if o := outcomes[0]; o.Blocks < 10 || o.Forks+o.Unfinished+o.Unrecovered != 0 || (len(o.Recovery) == 1) != (name == Partition) {
				t.Errorf("%s, %s: %d blocks, %d forks, %d unfinished, recovery %v", engine, name, o.Blocks, o.Forks, o.Unfinished, o.Recovery)
			}
			if !reflect.DeepEqual(outcomes[0], outcomes[1]) {
				t.Errorf("%s, %s: two runs differ", engine, name)
			}
		}
	}
}

// cliff scores timers as RPoS does: the shorter the better, until a cycle is too short for the network.
func cliff(shortest int, failure time.Duration) func(Timers) time.Duration {
	return func(t Timers) time.Duration {
		if t.Milliseconds*t.Cycle < shortest {
			return failure / time.Duration(t.Milliseconds)
		}
		return time.Duration(t.Milliseconds + 100*t.Cycle)
	}
}

func TestTuningFindsTheBestTimerForTheBestCycle(t *testing.T) {
	var tried []Timers
	trial := func(t Timers) time.Duration {
		tried = append(tried, t)
		return cliff(440, time.Hour)(t)
	}
	if best := search(cycleLadder, trial, cliff(440, time.Hour)); best != (Timers{224, 2}) {
		t.Errorf("got %v", best)
	}
	if slices.Contains(tried, Timers{100, 2}) {
		t.Errorf("it went on past a failure: %v", tried)
	}
}

func TestTimersThatWereLuckyInTheirTrialDoNotStand(t *testing.T) {
	forking := func(t Timers) time.Duration {
		if t.Milliseconds < 250 {
			return arena.Never
		}
		return t.timer()
	}
	for name, full := range map[string]func(Timers) time.Duration{"stalls": cliff(250, time.Hour), "forks": forking} {
		if best := search([]int{1}, cliff(140, time.Hour), full); best.Milliseconds != 250 {
			t.Errorf("an engine that %s under 250 ms got %v", name, best)
		}
	}
}

func TestFullRunsChooseTheCycle(t *testing.T) {
	small := func(t Timers) time.Duration { return time.Duration(t.Cycle) }
	large := func(t Timers) time.Duration { return time.Duration(t.Cycle + 6/t.Cycle) } // a short cycle has more votes
	if best := search(cycleLadder, small, large); best.Cycle != 2 {
		t.Errorf("got %v", best)
	}
}

func TestOneUnluckyRunDoesNotEndTheClimb(t *testing.T) {
	scores := []time.Duration{1, 9, 9, 4, 8, 5, 6}
	if best := climb(5, len(scores), func(rung int) time.Duration { return scores[rung] }); best != 3 {
		t.Errorf("got rung %d of %d", best, scores)
	}
}

func TestAnInterruptedComparisonClaimsNoProgress(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	finished := 0
	_, err := Measure(ctx, Config{Engines, []int{MaxValidators}, MaxDuration, 1}, func(_ string, done, _ int) { finished = done })
	if !errors.Is(err, context.Canceled) || finished != 0 {
		t.Errorf("%d are done, with %v", finished, err)
	}
}

func TestTheReportSaysWhereCaravelLoses(t *testing.T) {
	r := Result{Runs: []Run{
		{Engine: Caravel, Scenario: Calm, P50: 2, Messages: 5}, {Engine: Caravel, Scenario: Partition, P50: 2},
		{Engine: RPoS, Scenario: Calm, P50: 3, Messages: 4}, {Engine: RPoS, Scenario: Partition, P50: 2, Recovery: new(9.0)},
	}}
	const want = "Caravel loses on messages per block: to rpos in 1 of 2 runs. Caravel loses on time to recover: to rpos in 1 of 1 runs."
	if got := strings.Join(r.losses(), " "); got != want {
		t.Errorf("got %q", got)
	}
}
