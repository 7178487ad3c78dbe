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

	// nearest is the delay between neighbours.
	nearest = Latency / 5
	// jitter is the mean of an exponential delay that is added to each message.
	jitter = Latency / 10
)

type place struct{ x, y float64 }

func (p place) delay(q place) time.Duration {
	dx, dy := p.x-q.x, p.y-q.y
	return nearest + time.Duration(1.5*float64(Latency)*math.Sqrt(dx*dx+dy*dy))
}

// letter is a message in its envelope.
type letter struct {
	from    ID
	message Message
	bytes   int
}

// send gives each receiver a copy of its own, as nobody passes messages on.
func (r *run) send(from *validator, e Effect) {
	from.busy += SignPlain
	l := &letter{from.id, e.Message, e.Message.Bytes() + envelopeBytes}
	for _, id := range e.To {
		r.carry(from, id, l)
	}
	if e.To == nil {
		for id := from.id; id < ID(r.Validators); id++ {
			r.carry(from, id, l)
		}
		for id := range from.id {
			r.carry(from, id, l)
		}
	}
}

func (r *run) carry(from *validator, id ID, l *letter) {
	if id == from.id {
		return
	}
	from.busy += handling(l.bytes)
	from.uploaded = max(from.uploaded, from.busy) + time.Duration(l.bytes)*8*time.Microsecond/Megabit
	if !from.twin {
		r.outcome.Messages, r.outcome.Bytes = r.outcome.Messages+1, r.outcome.Bytes+int64(l.bytes)
	}
	for _, to := range r.named[id] {
		at := from.uploaded + from.delay(to.place) + time.Duration(r.jitter.ExpFloat64()*float64(jitter))
		if from.half == to.half || !from.twin && !r.cut(from.uploaded, at) {
			r.add(arrival{at, to, l})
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
