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

// tune returns the timers with the least score, by the same search for every engine. For each cycle, if the
// engine has one, it goes down the ladder until two steps in a row are a tenth worse than its best:
// hastier timers only fail more.
func tune(cyclic bool, score func(Timers) (time.Duration, error)) (Timers, error) {
	cycles := []int{0}
	if cyclic {
		cycles = cycleLadder
	}
	best, least := Timers{timerLadder[0], cycles[0]}, arena.Never
	for _, cycle := range cycles {
		leastOfCycle, worse := arena.Never, 0
		for _, ms := range timerLadder {
			s, err := score(Timers{ms, cycle})
			if err != nil {
				return Timers{}, err
			}
			if s < least {
				best, least = Timers{ms, cycle}, s
			}
			if leastOfCycle, worse = min(leastOfCycle, s), worse+1; s-leastOfCycle <= leastOfCycle/10 {
				worse = 0
			} else if worse == 2 {
				break
			}
		}
	}
	return best, nil
}

// trial returns the mean time to finality over all the scenarios, or the worst score if there is a fork.
func trial(ctx context.Context, config Config, engine string, validators int, timers Timers) (time.Duration, error) {
	config.Duration = max(config.Duration/trialShare, MinDuration)
	outcomes, err := play(ctx, config, engine, validators, timers)
	if err != nil {
		return 0, err
	}
	var sum time.Duration
	for _, o := range outcomes {
		if o.Forks > 0 {
			return arena.Never, nil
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
