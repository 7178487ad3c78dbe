package consensus

import (
	"context"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// The settings that are tried. The timers are an eighth apart, as RPoS's finality is in proportion to its own.
var (
	timerLadder = []int{400, 355, 315, 280, 250, 224, 200, 180, 160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36, 32, 28, 25}
	cycleLadder = []int{1, 2, 3, 5, 10}
)

const (
	// stride is how many rungs of timerLadder apart the trials are.
	stride = 3
	// trialValidators is the most in a trial. A larger network has the same delays, and a run costs the square of its size.
	trialValidators = 64
)

// tune returns an engine's best timers for a network, and its runs with them. The search is the same for all:
// short trials find the neighbourhood, and full runs the best rung in it.
func tune(ctx context.Context, full heat) (Timers, []*arena.Outcome, error) {
	played := map[heat][]*arena.Outcome{}
	var err error
	judge := func(h heat) func(Timers) time.Duration {
		return func(t Timers) time.Duration {
			if h.timers = t; played[h] == nil && err == nil {
				played[h], err = h.play(ctx)
			}
			if err != nil {
				return arena.Never
			}
			return score(played[h])
		}
	}
	trial, cycles := full, []int{0}
	trial.validators, trial.duration = min(full.validators, trialValidators), MinDuration
	if full.engine == Cyclical {
		cycles = cycleLadder
	}
	full.timers = search(cycles, judge(trial), judge(full))
	return full.timers, played[full], err
}

// search returns the timers with the least score in a full run, which it may ask for more than once. A longer
// cycle waits more and sends less, so it goes on to one only while that pays.
func search(cycles []int, trial, full func(Timers) time.Duration) (best Timers) {
	for i, cycle := range cycles {
		at := func(rung int) Timers { return Timers{timerLadder[rung], cycle} }
		start := descend(len(timerLadder), func(rung int) time.Duration { return trial(at(rung)) })
		if i > 0 && full(at(start)) >= full(best) {
			break
		}
		best = at(climb(start, len(timerLadder), func(rung int) time.Duration { return full(at(rung)) }))
	}
	return best
}

// descend strides down a ladder, and returns the best rung. It stops at one that is a tenth worse, as
// hastier timers only fail more.
func descend(rungs int, try func(rung int) time.Duration) (best int) {
	least := arena.Never
	for rung := 0; rung < rungs; rung += stride {
		if score := try(rung); score < least {
			best, least = rung, score
		} else if score-least > least/10 {
			break
		}
	}
	return best
}

// climb returns the best rung near one. Scores are noisy, so among the longer timers, which are safer and
// cheaper to run, it looks past a rung that is worse and past any number that fork.
func climb(from, rungs int, try func(rung int) time.Duration) int {
	best, least := from, try(from)
	consider := func(rung int) {
		if score := try(rung); score < least {
			best, least = rung, score
		}
	}
	for rung := from - 1; rung >= 0 && (rung >= best-2 || least == arena.Never); rung-- {
		consider(rung)
	}
	for rung := from + 1; rung < rungs && rung == best+1; rung++ {
		consider(rung)
	}
	return best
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
