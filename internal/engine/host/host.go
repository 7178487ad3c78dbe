// Package host is the world as the engine's parts act on it: the clock, jobs, sends and writes.
//
// Effects happen in the order that they are asked for. A write has been synced by the time it returns,
// and after one fails nothing more is written, sent or run. So no message ever leaves ahead of the
// write that it depends on.
package host

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// Runtime is the event loop that an engine runs on.
type Runtime interface {
	// Now reads the wall clock.
	Now() time.Time
	// After runs an event on the loop when some time has passed.
	After(d time.Duration, event func())
	// Work runs a job on a worker, and then an event on the loop.
	Work(job, event func())
	// Bulk is Work for a job that computes over a block's worth of transactions. Other jobs overtake it.
	Bulk(job, event func())
	// Halt says that the engine has stopped for good.
	Halt(cause error)
}

// Sender is the half of a [link.Network] that carries messages.
type Sender interface {
	Send(to link.Peer, lane link.Lane, data []byte)
	Gossip(topic link.Topic, data []byte)
}

// Host performs one node's effects.
type Host struct {
	self     link.Peer
	runtime  Runtime
	network  Sender
	log      *slog.Logger
	observer Observer
	halted   bool
}

// New returns the host of the node with a network identity.
func New(self link.Peer, runtime Runtime, network Sender, observer Observer, log *slog.Logger) *Host {
	return &Host{self: self, runtime: runtime, network: network, observer: observer, log: log}
}

// Self returns the node's network identity.
func (h *Host) Self() link.Peer { return h.self }

// Log returns the node's log.
func (h *Host) Log() *slog.Logger { return h.log }

// Halted reports whether the node has stopped for good.
func (h *Host) Halted() bool { return h.halted }

// InTurn runs steps in order, for as long as the node carries on.
func (h *Host) InTurn(steps ...func()) {
	for _, step := range steps {
		if !h.halted {
			step()
		}
	}
}

// Write performs a write, and reports whether the node carries on.
func (h *Host) Write(what string, write func() error) bool {
	if !h.halted {
		if err := write(); err != nil {
			h.Halt(fmt.Errorf("writing %s: %w", what, err))
		}
	}
	return !h.halted
}

// Halt stops the node for good, with the first cause that it is given.
func (h *Host) Halt(cause error) {
	if !h.halted {
		h.halted = true
		h.runtime.Halt(cause)
	}
}

// Send sends a message to each of some peers but the node itself.
func (h *Host) Send(m wire.Message, to ...link.Peer) {
	if len(to) > 0 {
		data, lane := wire.Encode(m)
		h.SendEncoded(data, lane, to...)
	}
}

// SendEncoded is Send for a message that a job has encoded.
func (h *Host) SendEncoded(data []byte, lane link.Lane, to ...link.Peer) {
	for _, peer := range to {
		if !h.halted && peer != h.self {
			h.network.Send(peer, lane, data)
		}
	}
}

// Gossip publishes a message.
func (h *Host) Gossip(topic link.Topic, m wire.Message) {
	if !h.halted {
		data, _ := wire.Encode(m)
		h.network.Gossip(topic, data)
	}
}

// Work runs a job on a worker. It must touch nothing that the loop changes.
func (h *Host) Work(job, then func()) { h.runtime.Work(job, h.unlessHalted(then)) }

// Bulk is Work for a long job.
func (h *Host) Bulk(job, then func()) { h.runtime.Bulk(job, h.unlessHalted(then)) }

// After runs an event when some time has passed.
func (h *Host) After(delay time.Duration, event func()) {
	h.runtime.After(delay, h.unlessHalted(event))
}

func (h *Host) unlessHalted(event func()) func() {
	return func() {
		if !h.halted {
			event()
		}
	}
}

// Now reads the wall clock.
func (h *Host) Now() time.Time { return h.runtime.Now() }

// Timestamp is Now as blocks have it.
func (h *Host) Timestamp() epoch.Time { return epoch.TimeOf(h.Now()) }
