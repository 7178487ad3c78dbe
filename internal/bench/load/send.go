package load

import (
	"context"
	"errors"
	"time"

	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/shard"
)

// maxLateness is how long after it was due a transfer may be signed, and the generator still count as on time.
const maxLateness = 100 * time.Millisecond

// tally is what became of a courier's payments.
type tally struct {
	start                   time.Time
	latencies               []time.Duration // of those that are final
	abandoned               []time.Duration // how long the others had been due when the run ended
	skipped, repeated       int
	late, crossShard        int
	worstLateness           time.Duration
	firstFinal, lastFinal   time.Time
	seconds                 []second
	generatorCPU, wallClock time.Duration
	stalled                 error
}

// second is the payments that became final within one.
type second struct {
	final      int
	sum, worst time.Duration
}

func (t *tally) ready(batch []*payment, now time.Time) {
	for _, p := range batch {
		lateness := now.Sub(p.due)
		if t.worstLateness = max(t.worstLateness, lateness); lateness > maxLateness {
			t.late++
		}
	}
}

func (t *tally) final(payments []*payment, seen time.Time, shards shard.Count) {
	if t.firstFinal.IsZero() || seen.Before(t.firstFinal) {
		t.firstFinal = seen
	}
	if seen.After(t.lastFinal) {
		t.lastFinal = seen
	}
	at := int(seen.Sub(t.start) / time.Second)
	t.seconds = append(t.seconds, make([]second, max(0, at+1-len(t.seconds)))...)
	for _, p := range payments {
		latency, s := seen.Sub(p.due), &t.seconds[at]
		t.latencies, *s = append(t.latencies, latency), second{s.final + 1, s.sum + latency, max(s.worst, latency)}
		if shards.Of(p.from.address) != shards.Of(p.to.address) {
			t.crossShard++
		}
	}
}

// send posts each transfer when it is due, whatever has become of those before it, and then waits for them all.
func (net *network) send(ctx context.Context, p *plan, progress report.Progress) (*tally, error) {
	c, cpu := net.newCourier(ctx), meter.ProcessCPU()
	start, show := c.tally.start, func(final int) { progress("transfers final", final, p.total) }
	for posted := 0; posted < p.total && c.ctx.Err() == nil; {
		due := min(p.total, max(posted+1, 1+int(time.Since(start).Seconds()*p.Rate)))
		for posted < due {
			lane, payments := p.deal(min(due-posted, bulk.MaxItems))
			for _, payment := range payments {
				payment.due = start.Add(p.offset(posted))
				posted++
			}
			c.post(lane, payments)
		}
		final, _, _ := c.standing() // an outage is part of the measurement, however long it lasts
		if show(final); posted < p.total {
			pause(c.ctx, max(net.pace.slice, time.Until(start.Add(p.offset(posted)))))
		}
	}
	err := c.drain(show)
	c.close()
	t := &c.tally
	t.generatorCPU, t.wallClock = meter.ProcessCPU()-cpu, time.Since(start)
	if _, stalled := errors.AsType[stall](err); stalled {
		t.stalled, err = err, nil
	}
	for _, a := range p.accounts {
		for _, payment := range a.pending {
			t.abandoned = append(t.abandoned, time.Since(payment.due))
		}
	}
	return t, err
}
