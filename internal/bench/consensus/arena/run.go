package arena

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"
)

// validator is a machine with one core and one link.
type validator struct {
	place
	id      ID
	half    uint64
	twin    bool
	machine Machine

	busy, uploaded time.Duration // until when
	alarm          time.Duration
	inbox          []arrival
	finals         []final
}

type run struct {
	Scenario
	agenda
	table   *Table
	cuts    []time.Duration
	jitter  *rand.Rand
	named   [][]*validator // by ID: none if it is silent, and two if it equivocates
	honest  []*validator
	effects Effects
	outcome Outcome
}

// Run plays a scenario, until its work is final everywhere or it is clear that it will not be.
func Run(ctx context.Context, s Scenario, engine func(Seat) Machine) (*Outcome, error) {
	r := &run{Scenario: s, table: s.table(), cuts: s.cuts(), jitter: s.chance(jitterStream), named: make([][]*validator, s.Validators)}
	r.seat(engine)
	timed := r.table.WorkBy(s.Duration)
	lacksWork := func(v *validator) bool { return len(v.finals) == 0 || v.finals[len(v.finals)-1].Work < timed }
	for r.now < s.Duration || r.now < s.Duration+grace && slices.ContainsFunc(r.honest, lacksWork) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		// Nothing that is sent in a step arrives in it, so each validator can take the whole step alone, with
		// its state in the processor's cache.
		r.advance(r.now + nearest)
		for _, named := range r.named {
			for _, v := range named {
				r.step(v)
			}
		}
	}
	return r.judge(), nil
}

func (r *run) seat(engine func(Seat) Machine) {
	chance := r.chance(placeStream)
	for id := range ID(r.Validators) {
		at := place{chance.Float64(), chance.Float64()}
		add := func(half, twin uint64) *validator {
			v := &validator{place: at, id: id, half: half, machine: engine(Seat{r.table, id, twin})}
			r.named[id] = append(r.named[id], v)
			return v
		}
		switch {
		case slices.Contains(r.Silent, id):
		case slices.Contains(r.Twins, id):
			add(0, 0).twin, add(1, 1).twin = true, true
		default:
			r.honest = append(r.honest, add(uint64(len(r.honest)%2), 0))
		}
	}
}

// step gives a validator its letters and alarms in order, each once it has finished all that came before.
func (r *run) step(v *validator) {
	for _, e := range v.inbox {
		r.ring(v, e.at)
		v.busy = max(v.busy, e.at) + handling(e.bytes) + VerifyPlain
		v.machine.Receive(v.busy, e.from, e.message, &r.effects)
		r.perform(v, e.at)
	}
	v.inbox = v.inbox[:0]
	r.ring(v, r.now)
}

func (r *run) ring(v *validator, until time.Duration) {
	for v.alarm <= until {
		v.busy = max(v.busy, v.alarm)
		v.machine.Tick(v.busy, &r.effects)
		r.perform(v, v.alarm+grain)
	}
}

// perform carries out a machine's effects, and sets its alarm for no sooner than a time.
func (r *run) perform(v *validator, soonest time.Duration) {
	for _, effect := range r.effects {
		switch v.busy += effect.Spent; {
		case effect.Message != nil:
			r.send(v, effect)
		case effect.Final != nil:
			v.finals = append(v.finals, final{effect.Final, v.busy})
		}
	}
	r.effects, v.alarm = r.effects[:0], max(v.machine.Wake(), soonest)
}
