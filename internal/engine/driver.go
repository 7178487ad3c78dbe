package engine

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// driver performs effects in the order that they are asked for. A write has been synced by the time
// it returns, and after one fails nothing more is written, sent or run. So no message ever leaves
// ahead of the write that it depends on.
type driver struct {
	self    link.Peer
	runtime Runtime
	network link.Network
	halted  bool
}

// write performs a write, and reports whether the node carries on.
func (d *driver) write(what string, write func() error) bool {
	if !d.halted {
		if err := write(); err != nil {
			d.halt(fmt.Errorf("writing %s: %w", what, err))
		}
	}
	return !d.halted
}

func (d *driver) halt(cause error) {
	if !d.halted {
		d.halted = true
		d.runtime.Halt(cause)
	}
}

// send sends a message to each of some peers but the node itself.
func (d *driver) send(m wire.Message, to ...link.Peer) {
	if len(to) > 0 {
		data, lane := wire.Encode(m)
		d.sendEncoded(data, lane, to...)
	}
}

func (d *driver) sendEncoded(data []byte, lane link.Lane, to ...link.Peer) {
	for _, peer := range to {
		if !d.halted && peer != d.self {
			d.network.Send(peer, lane, data)
		}
	}
}

func (d *driver) gossip(topic link.Topic, m wire.Message) {
	if !d.halted {
		data, _ := wire.Encode(m)
		d.network.Gossip(topic, data)
	}
}

// work runs a job on a worker. It must touch nothing that the loop changes.
func (d *driver) work(job, then func()) { d.runtime.Work(job, d.unlessHalted(then)) }

// bulk is work for a long job.
func (d *driver) bulk(job, then func()) { d.runtime.Bulk(job, d.unlessHalted(then)) }

func (d *driver) after(delay time.Duration, event func()) {
	d.runtime.After(delay, d.unlessHalted(event))
}

func (d *driver) unlessHalted(event func()) func() {
	return func() {
		if !d.halted {
			event()
		}
	}
}

func (d *driver) now() time.Time { return d.runtime.Now() }

func (d *driver) timestamp() epoch.Time { return epoch.TimeOf(d.now()) }

// alarm is the earliest time for which an event has been scheduled, or zero.
type alarm struct{ at time.Time }

// setAlarm makes sure that an event runs no later than a time. It may run earlier, and must set
// the alarm again if it is still needed.
func (d *driver) setAlarm(a *alarm, at time.Time, event func()) {
	if !a.at.IsZero() && !a.at.After(at) {
		return
	}
	a.at = at
	// The wall clock may be set forward meanwhile, which timers do not notice.
	d.after(min(at.Sub(d.now()), maxAlarm), func() {
		if a.at.Equal(at) {
			a.at = time.Time{}
			event()
		}
	})
}
