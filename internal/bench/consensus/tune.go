package consensus

import (
	"context"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// The settings that are tried, from the most patient down. The timers are about a quarter apart.
var (
	timerLadder = []int{400, 320, 250, 200, 160, 125, 100, 80, 63, 50, 40, 32}
	cycleLadder = []int{10, 5, 3, 2, 1}
)

// trialShare of a run's duration is that of a trial.
const trialShare = 2

// tuner finds an engine's best timers for one network, by the same search for every engine.
type tuner struct {
	// score is lower for better timers.
	score  func(Timers) (time.Duration, error)
	scores map[Timers]time.Duration
	best   Timers
}

// tune sweeps the timer. For an engine with a cycle it then sweeps that, and the timer again.
func tune(cyclic bool, score func(Timers) (time.Duration, error)) (Timers, error) {
	t := &tuner{score: score, scores: map[Timers]time.Duration{}, best: Timers{Milliseconds: timerLadder[0]}}
	timer := func(ms int) Timers { return Timers{ms, t.best.Cycle} }
	if cyclic {
		t.best.Cycle = cycleLadder[0]
		if err := t.sweep(timerLadder, timer); err != nil {
			return Timers{}, err
		}
		if err := t.sweep(cycleLadder, func(cycle int) Timers { return Timers{t.best.Milliseconds, cycle} }); err != nil {
			return Timers{}, err
		}
	}
	err := t.sweep(timerLadder, timer)
	return t.best, err
}

// sweep goes down a ladder. It stops once it is past the best and twice as slow: hastier timers only fail more.
func (t *tuner) sweep(ladder []int, setting func(int) Timers) error {
	passed := false
	for _, step := range ladder {
		timers := setting(step)
		score, tried := t.scores[timers]
		if !tried {
			var err error
			if score, err = t.score(timers); err != nil {
				return err
			}
			t.scores[timers] = score
		}
		if score < t.scores[t.best] {
			t.best = timers
		}
		if passed = passed || timers == t.best; passed && score/2 > t.scores[t.best] {
			break
		}
	}
	return nil
}

// trial returns the mean time to finality over all the scenarios, or the worst score if there is a fork.
func trial(ctx context.Context, config Config, engine string, validators int, timers Timers) (time.Duration, error) {
	var sum time.Duration
	for _, name := range scenarios {
		o, err := arena.Run(ctx, scenario(name, validators, max(config.Duration/trialShare, arena.CutPeriod), config.Seed), machines(engine, timers))
		if err != nil || o.Forks > 0 {
			return arena.Never, err
		}
		sum += mean(o.Finality)
	}
	return sum / time.Duration(len(scenarios)), nil
}

func mean(samples []time.Duration) (sum time.Duration) {
	for _, s := range samples {
		sum += s
	}
	return sum / time.Duration(max(len(samples), 1))
}
