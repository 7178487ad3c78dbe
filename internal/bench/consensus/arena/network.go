package arena

import (
	"math"
	"time"
)

const (
	// Latency is about the mean one-way delay. Validators lie at random in a square: neighbours are a fifth
	// of it apart, and opposite corners 2.3 times it.
	Latency = 50 * time.Millisecond
	// Megabit is each validator's upload, in Mbit/s.
	Megabit = 1000

	// jitter is the mean of an exponential delay that is added to each message.
	jitter = Latency / 10
)

type place struct{ x, y float64 }

func (p place) delay(q place) time.Duration {
	dx, dy := p.x-q.x, p.y-q.y
	return time.Duration(float64(Latency) * (0.2 + 1.5*math.Sqrt(dx*dx+dy*dy)))
}

// send gives each receiver a copy of its own, as nobody passes messages on.
func (r *run) send(from *validator, e Effect) {
	from.busy += SignPlain
	bytes := e.Message.Bytes() + envelopeBytes
	for _, id := range e.To {
		r.carry(from, id, e.Message, bytes)
	}
	if e.To == nil {
		for i := range r.Validators {
			r.carry(from, (from.id+ID(i))%ID(r.Validators), e.Message, bytes)
		}
	}
}

func (r *run) carry(from *validator, id ID, m Message, bytes int) {
	if id == from.id {
		return
	}
	from.busy += handling(bytes)
	from.uploaded = max(from.uploaded, from.busy) + time.Duration(bytes)*8*time.Microsecond/Megabit
	if !from.twin {
		r.outcome.Messages, r.outcome.Bytes = r.outcome.Messages+1, r.outcome.Bytes+int64(bytes)
	}
	for _, to := range r.named[id] {
		at := from.uploaded + from.delay(to.place) + time.Duration(r.jitter.ExpFloat64()*float64(jitter))
		if from.half == to.half || !from.twin && !r.cut(from.uploaded, at) {
			r.add(event{at, to, from, m, bytes})
		}
	}
}

// cut reports whether the halves are apart at any time in a message's flight.
func (r *run) cut(sent, arrives time.Duration) bool {
	for _, start := range r.cuts {
		if arrives >= start && sent < start+CutLength {
			return true
		}
	}
	return false
}
