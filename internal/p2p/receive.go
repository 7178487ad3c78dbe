package p2p

import (
	"bufio"
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/internal/base/link"
)

// budgets bound the bytes in large frames. Validators have their own,
// so that strangers who start frames and never finish them cannot hold up consensus.
type budgets struct {
	validators, others [link.Lanes]*semaphore.Weighted
	answers            *semaphore.Weighted
}

func newBudgets() budgets {
	b := budgets{answers: semaphore.NewWeighted(answerBudget)}
	for lane := range link.Lanes {
		size := budgetFrames * int64(lane.MaxBytes())
		b.validators[lane], b.others[lane] = semaphore.NewWeighted(size), semaphore.NewWeighted(size)
	}
	return b
}

// reader is the one goroutine that reads a peer's lane.
type reader struct {
	stop context.CancelFunc
	done chan struct{}
}

// takeOver makes r the lane's reader, and returns once the one before it has stopped.
func (n *neighbour) takeOver(lane link.Lane, r *reader) {
	n.mu.Lock()
	before := n.readers[lane]
	n.readers[lane] = r
	n.mu.Unlock()
	if before != nil {
		before.stop()
		<-before.done
	}
}

func (h *Host) receive(s network.Stream, lane link.Lane) {
	ctx, stop := context.WithCancel(h.ctx)
	defer stop()
	context.AfterFunc(ctx, func() { _ = s.Reset() })
	r := &reader{stop: stop, done: make(chan struct{})}
	defer close(r.done)

	in := inflow{h: h, from: remote(s.Conn()), lane: class(lane), gossip: lane == unsignedGossip, stream: s}
	in.buffer = bufio.NewReader(h.conduit(ctx, s))
	in.neighbour = h.neighbours.get(in.from)
	in.neighbour.takeOver(lane, r)
	var err error
	for err == nil {
		err = in.next(ctx)
	}
	if errors.Is(err, errOversize) {
		h.Penalise(in.from, err)
	}
}

// inflow is one inbound stream of a lane.
type inflow struct {
	h         *Host
	from      link.Peer
	neighbour *neighbour
	lane      link.Lane
	gossip    bool
	stream    network.Stream
	buffer    *bufio.Reader
}

// next hands one message over. While it waits, the transport's flow control holds the sender back.
func (in inflow) next(ctx context.Context) error {
	size, err := readHeader(in.buffer, in.lane.MaxBytes())
	if err != nil {
		return err
	}
	if err := in.neighbour.laneRates[in.lane].WaitN(ctx, size+frameCost); err != nil {
		return err
	}
	if size > smallFrame {
		budget := in.h.budgets.others[in.lane]
		if in.h.roster.isValidator(in.from) {
			budget = in.h.budgets.validators[in.lane]
		}
		if err := budget.Acquire(ctx, int64(size)); err != nil {
			return err
		}
		defer budget.Release(int64(size))
		_ = in.stream.SetReadDeadline(transferDeadline(size))
		defer func() { _ = in.stream.SetReadDeadline(time.Time{}) }()
	}
	data, err := readBody(in.buffer, size)
	if err != nil {
		return err
	}
	packet := link.Packet{From: in.from, Origin: in.from, Lane: in.lane, Gossip: in.gossip, Data: data}
	if in.h.handler.Receive(ctx, packet) == link.Reject && in.gossip {
		in.h.Penalise(in.from, errRejected)
	}
	return nil
}
