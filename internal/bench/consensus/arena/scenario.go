package arena

import (
	"math/rand/v2"
	"time"
)

const (
	// WorkInterval is the mean time between pieces of work, which come at random.
	WorkInterval = 400 * time.Millisecond
	// CutLength is how long a partition lasts. One begins in each CutPeriod.
	CutLength, CutPeriod = 5 * time.Second, 15 * time.Second

	// warmUp is the time before the first work that is timed, in which an engine may learn its pace.
	warmUp = 2 * time.Second
	// grace is how long a run goes on for the last work to become final.
	grace = 10 * time.Second
)

// Scenario is all of a run but its engine.
type Scenario struct {
	Validators int // with equal stakes
	Duration   time.Duration
	Seed       uint64
	// Silent validators send nothing.
	Silent []ID
	// Twins equivocate. Each runs two machines under its one name, which are heard by different halves of the rest.
	Twins []ID
	// Partition loses all messages between the halves for a while, again and again.
	Partition bool
}

// The seed gives each of these a stream of its own, so that no engine's traffic changes the others.
const (
	workStream = iota
	cutStream
	placeStream
	quarterStream
	jitterStream
)

func (s Scenario) chance(stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(Mix(s.Seed), Mix(stream)))
}

// Quarter draws a quarter of the validators.
func (s Scenario) Quarter() (ids []ID) {
	for _, i := range s.chance(quarterStream).Perm(s.Validators)[:s.Validators/4] {
		ids = append(ids, ID(i))
	}
	return ids
}

func (s Scenario) table() *Table {
	stakes := make([]uint64, s.Validators)
	for i := range stakes {
		stakes[i] = 1
	}
	var work []time.Duration
	chance := s.chance(workStream)
	for at := time.Duration(0); at < s.Duration+grace; {
		at += time.Duration(chance.ExpFloat64() * float64(WorkInterval))
		work = append(work, at)
	}
	return NewTable(s.Seed, stakes, work)
}

// cuts returns when each partition begins: at random within a second, so that it can fall in any step.
func (s Scenario) cuts() (starts []time.Duration) {
	chance := s.chance(cutStream)
	for period := time.Duration(0); s.Partition && period+CutPeriod <= s.Duration; period += CutPeriod {
		starts = append(starts, period+warmUp+time.Second+time.Duration(chance.Int64N(int64(time.Second))))
	}
	return starts
}
