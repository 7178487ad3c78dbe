package consensus

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/beacon"
	"github.com/dbscp/dbscp/internal/bench/consensus/credits"
	"github.com/dbscp/dbscp/internal/bench/consensus/cyclical"
	"github.com/dbscp/dbscp/internal/bench/consensus/rpos"
)

// The engines' names.
const (
	Caravel  = "caravel"
	RPoS     = "rpos"
	Credits  = "credits"
	Cyclical = "cyclical"
)

// Engines lists them.
var Engines = []string{Caravel, RPoS, Credits, Cyclical}

// The scenarios' names.
const (
	Calm       = "calm"
	Silent     = "silent"
	Partition  = "partition"
	Equivocate = "equivocate"
)

var scenarios = []string{Calm, Silent, Partition, Equivocate}

// Timers are all that an engine has to tune.
type Timers struct {
	// Milliseconds is Caravel's λ, a phase of RPoS, a stage of Credits, or a slot of cyclical voting.
	Milliseconds int `json:"timer_ms"`
	// Cycle is the blocks in a cycle of cyclical voting.
	Cycle int `json:"cycle_blocks,omitempty"`
}

func (t Timers) timer() time.Duration { return time.Duration(t.Milliseconds) * time.Millisecond }

func machines(engine string, t Timers) func(arena.Seat) arena.Machine {
	return func(seat arena.Seat) arena.Machine {
		switch engine {
		case RPoS:
			return rpos.Engine(seat, t.timer())
		case Credits:
			return credits.Engine(seat, t.timer())
		case Cyclical:
			return cyclical.New(seat, t.timer(), t.Cycle)
		}
		return beacon.Engine(seat, t.timer())
	}
}

// heat is one engine, with one setting of its timers, on one network.
type heat struct {
	engine     string
	timers     Timers
	validators int
	duration   time.Duration
	seed       uint64
}

// play runs it in every scenario, side by side.
func (h heat) play(ctx context.Context) ([]*arena.Outcome, error) {
	outcomes := make([]*arena.Outcome, len(scenarios))
	var group errgroup.Group
	for i, name := range scenarios {
		group.Go(func() (err error) {
			outcomes[i], err = arena.Run(ctx, scenario(name, h.validators, h.duration, h.seed), machines(h.engine, h.timers))
			return err
		})
	}
	return outcomes, group.Wait()
}

func scenario(name string, validators int, duration time.Duration, seed uint64) arena.Scenario {
	s := arena.Scenario{Validators: validators, Duration: duration, Seed: seed, Partition: name == Partition}
	switch name {
	case Silent:
		s.Silent = s.Quarter()
	case Equivocate:
		s.Twins = s.Quarter()
	}
	return s
}
