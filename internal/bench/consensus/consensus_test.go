package consensus

import (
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

func TestTuningFindsTheBestTimerForTheBestCycle(t *testing.T) {
	tried, err := rank(cycleLadder, func(t Timers) (time.Duration, error) {
		if t.Cycle == 1 || t.Milliseconds*t.Cycle < 400 { // too hasty
			return arena.Never, nil
		}
		return time.Duration(t.Milliseconds + 100*t.Cycle), nil
	})
	if err != nil || tried[0] != (Timers{200, 2}) {
		t.Errorf("got %v, %v", tried, err)
	}
	if slices.Contains(tried, Timers{32, 2}) {
		t.Errorf("it went on past a failure: %v", tried)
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
