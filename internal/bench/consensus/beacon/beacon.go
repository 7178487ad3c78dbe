// Package beacon seats the node's own Caravel in the arena.
//
// Every rule is package caravel's. This does what package engine does around it: it draws seats, bids,
// builds in turn, counts votes, fetches blocks and helps stragglers, and pays for each at the arena's prices.
package beacon

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// genesis is the arena's time zero. Caravel takes the zero time for none.
var genesis = time.Unix(0, 0)

// Engine returns a validator that decides height after height, and learns its pace as it goes.
func Engine(seat arena.Seat, lambda time.Duration) arena.Machine {
	pace := &caravel.Pace{}
	return &arena.Sequence{
		Open: func(now time.Duration, parent *arena.Block) arena.Machine {
			return open(seat, lambda, pace, now, parent)
		},
		ProofBytes: arena.CertificateBytes(seat.Size()), ProofCost: arena.VerifyBLS, Chain: []*arena.Block{seat.Genesis},
	}
}

func open(seat arena.Seat, lambda time.Duration, pace *caravel.Pace, now time.Duration, parent *arena.Block) *height {
	h := &height{seat: seat, parent: parent, pace: pace, draws: map[hashchain.Index]draw{}, blocks: map[common.Hash]block{}}
	h.machine = caravel.New(caravel.Config{
		Height: epoch.Height(parent.Height + 1), Opened: genesis.Add(now), Lambda: lambda, Filter: pace.Filter(lambda),
		Priority: func(index hashchain.Index) (caravel.Priority, bool) {
			d := h.draw(index)
			return d.priority, d.seated
		},
	})
	return h
}

// height runs Caravel for one block.
type height struct {
	seat    arena.Seat
	parent  *arena.Block
	pace    *caravel.Pace
	machine *caravel.Machine
	done    bool

	draws    map[hashchain.Index]draw
	paid     int // draws
	bidden   bool
	building hashchain.Index // in which Caravel has asked for a block, or zero
	blocks   map[common.Hash]block
	tallies  []*tally
	crowds   []*tally // of a step, whatever its votes are for

	wanted  common.Hash
	fetchAt time.Duration
	asked   arena.ID
}

type draw struct {
	priority caravel.Priority
	seated   bool
}

// draw gives the validator its seats as a proposer. Stakes are in wei, so the binomial is Poisson's.
func (h *height) draw(index hashchain.Index) draw {
	d, drawn := h.draws[index]
	if drawn {
		return d
	}
	output := arena.Mix(h.parent.Seed, uint64(index), uint64(h.seat.ID))
	mean := hashchain.ProposerSeats * float64(h.seat.Stakes[h.seat.ID]) / float64(h.seat.Total)
	var seats uint64
	for luck, odds := float64(output>>24)/(1<<40), math.Exp(-mean); luck >= odds; odds *= mean / float64(seats) {
		luck, seats = luck-odds, seats+1
	}
	if seats > 0 {
		d = draw{caravel.PriorityOf(common.BytesToHash(binary.BigEndian.AppendUint64(nil, output)), seats), true}
	}
	h.draws[index] = d
	return d
}

func (h *height) turn(index hashchain.Index) time.Duration {
	return h.machine.Turn(h.draw(index).priority).Sub(genesis)
}

// Wake implements [arena.Machine].
func (h *height) Wake() time.Duration {
	wake := arena.Never
	if at, ok := h.machine.Wake(); ok {
		wake = at.Sub(genesis)
	}
	if !h.machine.Started() {
		if wake = h.seat.WorkAfter(h.parent); !h.bidden {
			wake = min(wake, h.turn(1))
		}
	}
	if h.building != 0 {
		wake = min(wake, h.turn(h.building))
	}
	if h.wanted != (common.Hash{}) {
		wake = min(wake, h.fetchAt)
	}
	return wake
}

// Tick implements [arena.Machine].
func (h *height) Tick(now time.Duration, out *arena.Effects) {
	if now >= h.seat.WorkAfter(h.parent) {
		h.perform(now, h.machine.Start(genesis.Add(now)), out)
	} else {
		h.perform(now, h.machine.Tick(genesis.Add(now)), out)
	}
	if !h.done {
		h.bid(now, out)
		h.fetch(now, out)
		h.build(now, out)
	}
}

func (h *height) bid(now time.Duration, out *arena.Effects) {
	d := h.draw(1)
	if h.bidden || d.seated && now < h.turn(1) {
		return
	}
	if h.bidden = true; d.seated && !h.machine.Started() && h.machine.WantsBid(d.priority) {
		h.machine.Bid(genesis.Add(now), d.priority)
		out.Broadcast(bid{d.priority})
	}
}

func (h *height) build(now time.Duration, out *arena.Effects) {
	switch index := h.building; {
	case index == 0:
	case index != h.machine.Index() || !h.machine.Wants(index, h.draw(index).priority):
		h.building = 0
	case now >= h.turn(index):
		h.building = 0
		b := newBlock(h.seat.Build(now, h.parent, out))
		h.blocks[b.hash] = b
		h.perform(now, h.machine.Built(genesis.Add(now), b.native), out)
	}
}

// fetch asks those who voted for a missing block, one after another.
func (h *height) fetch(now time.Duration, out *arena.Effects) {
	if _, held := h.blocks[h.wanted]; held {
		h.wanted = common.Hash{}
	}
	if h.wanted == (common.Hash{}) || now < h.fetchAt {
		return
	}
	h.fetchAt = now + arena.Patience
	for range h.seat.Size() {
		if h.asked = (h.asked + 1) % arena.ID(h.seat.Size()); h.votedFor(h.asked, h.wanted) {
			break
		}
	}
	out.Send(getBlock{h.wanted}, h.asked)
}

// Receive implements [arena.Machine].
func (h *height) Receive(now time.Duration, from arena.ID, message arena.Message, out *arena.Effects) {
	switch m := message.(type) {
	case bid:
		if h.machine.WantsBid(m.priority) {
			out.Spend(arena.VerifyVRF)
			h.machine.Bid(genesis.Add(now), m.priority)
		}
	case proposal:
		if h.machine.Wants(m.index, m.priority) || m.hash == h.wanted {
			out.Spend(arena.VerifyVRF + arena.VerifyBLS)
			h.validate(m.block, out)
			h.perform(now, h.machine.Proposed(genesis.Add(now), m.index, m.priority, m.native), out)
		}
	case *vote:
		h.helpStraggler(from, m.Ballot, out)
		h.count(now, from, m.Ballot, out)
	case quorum:
		if h.machine.Needs(m.Ballot) {
			out.Spend(arena.VerifyBLS)
			h.perform(now, h.machine.Reached(genesis.Add(now), m.Quorum), out)
		}
	case getBlock:
		if b, held := h.blocks[m.hash]; held {
			out.Send(b, from)
		}
	case block:
		h.validate(m, out)
		h.perform(now, h.machine.Hold(genesis.Add(now), m.native), out)
	}
}

func (h *height) validate(b block, out *arena.Effects) {
	if _, held := h.blocks[b.hash]; !held {
		out.Spend(arena.VerifyVRF + arena.CheckBlock)
		h.blocks[b.hash] = b
	}
}

func (h *height) perform(now time.Duration, effects []caravel.Effect, out *arena.Effects) {
	for ; h.paid < len(h.draws) && !h.done; h.paid++ {
		out.Spend(arena.ProveVRF)
	}
	for _, effect := range effects {
		if h.done {
			return
		}
		switch effect := effect.(type) {
		case caravel.Save:
			out.Spend(arena.SyncDisk)
		case caravel.Cast:
			h.cast(now, effect.Ballot, out)
		case caravel.Share:
			out.Broadcast(quorum{effect.Quorum, h.seat.Size()})
		case caravel.Build:
			h.building = h.machine.Index()
		case caravel.Fetch:
			h.wanted, h.fetchAt, h.asked = effect.Block, now, h.seat.ID
		case caravel.Commit:
			h.done = true
			h.pace.Observe(h.machine)
			out.Finalise(h.blocks[effect.Quorum.Block].Block)
		}
	}
}

func (h *height) cast(now time.Duration, b hashchain.Ballot, out *arena.Effects) {
	out.Spend(arena.SignBLS)
	if b.Step == hashchain.Propose {
		out.Broadcast(proposal{h.blocks[b.Block], b.Index, h.draw(b.Index).priority})
		return
	}
	out.Broadcast(&vote{b})
	h.count(now, h.seat.ID, b, out)
}
