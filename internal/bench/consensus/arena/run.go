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
		if r.now%Latency == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		r.advance(r.handle)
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
			r.add(event{to: v})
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

// handle gives an event to its validator, once that has finished all that came before.
func (r *run) handle(e event) {
	v := e.to
	v.busy, r.effects = max(v.busy, r.now), r.effects[:0]
	switch {
	case e.message != nil:
		v.busy += handling(e.bytes) + VerifyPlain
		v.machine.Receive(v.busy, e.from.id, e.message, &r.effects)
	case e.at == v.alarm:
		v.alarm = Never
		v.machine.Tick(v.busy, &r.effects)
	default: // an earlier alarm took this one's place
		return
	}
	for _, effect := range r.effects {
		switch v.busy += effect.Spent; {
		case effect.Message != nil:
			r.send(v, effect)
		case effect.Final != nil:
			v.finals = append(v.finals, final{effect.Final, v.busy})
		}
	}
	if wake := v.machine.Wake(); wake < v.alarm {
		v.alarm = wake
		r.add(event{at: wake, to: v})
	}
}
