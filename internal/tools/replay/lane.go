package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// lane takes some senders' transfers to finality through one node.
type lane struct {
	node  *node
	pace  pace
	meter *meter

	waiting, inFlight []*signed
	checked           uint64 // the height at which nonces were last read
	submitAfter       time.Time
	trouble           error // the latest setback since the last progress
}

func (l *lane) run(ctx context.Context) error {
	progressed, resent := time.Now(), time.Now()
	for len(l.waiting)+len(l.inFlight) > 0 {
		l.admit()
		if err := l.submit(ctx); err != nil {
			return err
		}
		final, err := l.collect(ctx)
		if err != nil {
			l.trouble = err
		}
		switch {
		case final > 0:
			l.meter.add(final)
			progressed, resent, l.trouble = time.Now(), time.Now(), nil
			continue
		case time.Since(progressed) > l.pace.patience:
			return l.stalled()
		case time.Since(resent) > l.pace.resend:
			// A node that restarted or evicted them will not say so.
			for _, t := range l.inFlight {
				t.accepted = false
			}
			resent, l.checked = time.Now(), 0
		}
		if err := pause(ctx, l.pace.poll); err != nil {
			return err
		}
	}
	return nil
}

func (l *lane) admit() {
	for len(l.waiting) > 0 && len(l.inFlight) < l.pace.inFlight {
		t := l.waiting[0]
		if t.nonce >= t.from.final+uint64(l.pace.perSender) {
			return
		}
		l.waiting, l.inFlight = l.waiting[1:], append(l.inFlight, t)
	}
}

// submit sends what the node does not have, and fails only on a refusal that will not pass.
func (l *lane) submit(ctx context.Context) error {
	unsent := slices.DeleteFunc(slices.Clone(l.inFlight), func(t *signed) bool { return t.accepted })
	for batch := range slices.Chunk(unsent, bulk.MaxItems) {
		if time.Now().Before(l.submitAfter) {
			break
		}
		verdicts, err := l.node.submit(ctx, batch)
		if err != nil {
			for _, t := range batch {
				t.delivered = true
			}
			l.backOff(err)
		}
		for i, v := range verdicts {
			if err := l.note(batch[i], v); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *lane) note(t *signed, v bulk.Verdict) error {
	switch {
	case v.Error == "", v.Says("already known"), v.Says("nonce too low") && t.delivered:
		t.accepted, t.delivered = true, true
	case v.Outbid():
		return errOutbid
	case v.Passing():
		t.delivered = t.delivered || v.Says("no storer") // one may have taken it and answered late
		l.backOff(errors.New(v.Error))
	default:
		return fmt.Errorf("%s refused nonce %d of %v: %q; if another replay or wallet is using the same accounts, "+
			"or one was just interrupted, let its transfers finish and run again", l.node.url, t.nonce, t.from.address, v.Error)
	}
	return nil
}

func (l *lane) backOff(cause error) {
	l.trouble, l.submitAfter = cause, time.Now().Add(l.pace.backoff)
}

// collect forgets the transfers that have become final, and counts them.
func (l *lane) collect(ctx context.Context) (final int, err error) {
	height, err := l.node.blockNumber(ctx)
	if err != nil || height == l.checked {
		return 0, err
	}
	for part := range slices.Chunk(sendersOf(l.inFlight), bulk.MaxItems) {
		states, _, err := l.node.states(ctx, part)
		if err != nil {
			return 0, err
		}
		for i, a := range part {
			a.final = max(a.final, states[i].Nonce)
		}
	}
	before := len(l.inFlight)
	l.inFlight = slices.DeleteFunc(l.inFlight, func(t *signed) bool {
		t.counted = t.nonce < t.from.final
		return t.counted
	})
	l.checked = height
	return before - len(l.inFlight), nil
}

func (l *lane) stalled() error {
	cause := fmt.Sprintf("it is at height %d", l.node.height)
	if l.trouble != nil {
		cause += "; its last answer: " + l.trouble.Error()
	}
	return fmt.Errorf("no transfer sent to %s became final for %v (%s); check with `dbscp status` that the network is making blocks",
		l.node.url, l.pace.patience, cause)
}
