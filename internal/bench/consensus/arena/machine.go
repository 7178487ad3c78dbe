// Package arena runs any consensus engine on one simulated network, with the same costs, work and faults.
//
// An engine is a [Machine] for each validator. A machine does no I/O, reads no clock and draws on no
// chance but its blocks' seeds, so one seed replays a whole run. Signatures are not made, only paid for.
package arena

import (
	"math"
	"time"
)

// Never is when a machine wakes that waits only for messages.
const Never = time.Duration(math.MaxInt64)

// ID is a validator's place in the table.
type ID int

// Message is what machines send. All its receivers share it, so nobody changes it once it is sent.
type Message interface {
	// Bytes is its size on the wire, without the envelope.
	Bytes() int
}

// Machine is one validator. Times count from genesis, on a clock that all share.
type Machine interface {
	// Receive takes a message whose sender the network has authenticated.
	Receive(now time.Duration, from ID, m Message, out *Effects)
	// Tick applies every rule that is due. It is called at genesis and at Wake, and may be at any time.
	Tick(now time.Duration, out *Effects)
	// Wake returns when a rule next falls due.
	Wake() time.Duration
}

// Effect is one thing that a machine does: it spends time, sends a message, or takes a block as final.
type Effect struct {
	Spent   time.Duration
	Message Message
	To      []ID // or nil, for all. The sender is left out.
	Final   *Block
}

// Effects are performed in order, so time that is spent holds up all that follows.
type Effects []Effect

// Spend keeps the validator busy.
func (e *Effects) Spend(d time.Duration) { *e = append(*e, Effect{Spent: d}) }

// Broadcast sends a message to every other validator.
func (e *Effects) Broadcast(m Message) { *e = append(*e, Effect{Message: m}) }

// Send sends a message to some validators, of whom there is at least one.
func (e *Effects) Send(m Message, to ...ID) { *e = append(*e, Effect{Message: m, To: to}) }

// Finalise takes a block as final. Its parent has been.
func (e *Effects) Finalise(b *Block) { *e = append(*e, Effect{Final: b}) }
