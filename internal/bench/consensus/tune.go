package consensus

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// The settings that are tried, from the most patient down. The timers are about a quarter apart.
var (
	timerLadder = []int{400, 320, 250, 200, 160, 125, 100, 80, 63, 50, 40, 32}
	cycleLadder = []int{10, 5, 3, 2, 1}
)

const (
	// trialShare of a run's duration is that of a trial.
	trialShare = 2
	// finalists of the trials get a full run, lest one that was lucky in its trial stand for its engine.
	finalists = 3
)

// tune returns an engine's best timers for a network, and its runs with them. The search is the same for all.
func tune(ctx context.Context, config Config, engine string, validators int) (best Timers, outcomes []*arena.Outcome, err error) {
	trial, cycles := config, []int{0}
	if trial.Duration = max(config.Duration/trialShare, MinDuration); engine == Cyclical {
		cycles = cycleLadder
	}
	consider := func(t Timers, full []*arena.Outcome) {
		if outcomes == nil || score(full) < score(outcomes) {
			best, outcomes = t, full
		}
	}
	ranked, err := rank(cycles, func(t Timers) (time.Duration, error) {
		tried, err := play(ctx, trial, engine, validators, t)
		if err != nil {
			return 0, err
		}
		if trial.Duration == config.Duration {
			consider(t, tried)
		}
		return score(tried), nil
	})
	if err != nil || trial.Duration == config.Duration { // the trials were full runs
		return best, outcomes, err
	}
	for _, t := range ranked[:finalists] {
		full, err := play(ctx, config, engine, validators, t)
		if err != nil {
			return Timers{}, nil, err
		}
		consider(t, full)
	}
	return best, outcomes, nil
}

// rank returns the timers that it tried, at least three, from the least score up. For each cycle it goes down
// the ladder until two steps in a row are a tenth worse than the cycle's best: hastier timers only fail more.
func rank(cycles []int, try func(Timers) (time.Duration, error)) (tried []Timers, err error) {
	scores := map[Timers]time.Duration{}
	for _, cycle := range cycles {
		least, worse := arena.Never, 0
		for _, ms := range timerLadder {
			t := Timers{ms, cycle}
			if scores[t], err = try(t); err != nil {
				return nil, err
			}
			tried, least = append(tried, t), min(least, scores[t])
			if worse++; scores[t]-least <= least/10 {
				worse = 0
			} else if worse == 2 {
				break
			}
		}
	}
	slices.SortStableFunc(tried, func(a, b Timers) int { return cmp.Compare(scores[a], scores[b]) })
	return tried, nil
}

// score is the mean time to finality over all the scenarios, or the worst if there is a fork.
func score(outcomes []*arena.Outcome) (sum time.Duration) {
	for _, o := range outcomes {
		if o.Forks > 0 {
			return arena.Never
		}
		sum += mean(o.Finality)
	}
	return sum / time.Duration(len(outcomes))
}

func mean(samples []time.Duration) (sum time.Duration) {
	for _, s := range samples {
		sum += s
	}
	return sum / time.Duration(max(len(samples), 1))
}
