package consensus

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// The settings that are tried, in order. The timers are about a quarter apart.
var (
	timerLadder = []int{400, 320, 250, 200, 160, 125, 100, 80, 63, 50, 40, 32}
	cycleLadder = []int{1, 2, 3, 5, 10}
)

const (
	// trialShare of a run's duration is that of a trial.
	trialShare = 2
	// finalists of the trials get a full run, lest one that was lucky in its trial stand for its engine.
	finalists = 3
	// Networks of more than fullSearch validators keep the cycle that is best at that size: each would take minutes to try.
	fullSearch = 64
)

// tune returns an engine's best timers for a network, and its runs with them. The search is the same for all.
func tune(ctx context.Context, config Config, engine string, validators int) (best Timers, outcomes []*arena.Outcome, err error) {
	cycles, err := cyclesToTry(ctx, config, engine, validators)
	if err != nil {
		return Timers{}, nil, err
	}
	trial := config
	trial.Duration = max(config.Duration/trialShare, MinDuration)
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

func cyclesToTry(ctx context.Context, config Config, engine string, validators int) ([]int, error) {
	switch {
	case engine != Cyclical:
		return []int{0}, nil
	case validators <= fullSearch:
		return cycleLadder, nil
	}
	smaller, _, err := tune(ctx, config, engine, fullSearch)
	return []int{smaller.Cycle}, err
}

// rank returns the timers that it tried, at least three, from the least score up.
func rank(cycles []int, try func(Timers) (time.Duration, error)) (tried []Timers, err error) {
	scores := map[Timers]time.Duration{}
	_, err = descend(cycles, func(cycle int) (time.Duration, error) {
		return descend(timerLadder, func(ms int) (score time.Duration, err error) {
			t := Timers{ms, cycle}
			score, err = try(t)
			tried, scores[t] = append(tried, t), score
			return score, err
		})
	})
	slices.SortStableFunc(tried, func(a, b Timers) int { return cmp.Compare(scores[a], scores[b]) })
	return tried, err
}

// descend returns the least score on a ladder. It stops once two steps in a row are a tenth worse than
// that: hastier timers only fail more, and longer cycles only wait more.
func descend(ladder []int, try func(int) (time.Duration, error)) (time.Duration, error) {
	least, worse := arena.Never, 0
	for _, step := range ladder {
		score, err := try(step)
		if err != nil {
			return 0, err
		}
		if least, worse = min(least, score), worse+1; score-least <= least/10 {
			worse = 0
		} else if worse == 2 {
			break
		}
	}
	return least, nil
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
