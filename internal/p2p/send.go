package p2p

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/dbscp/dbscp/internal/base/link"
)

func laneProtocol(lane link.Lane) string {
	if lane == unsignedGossip {
		return "lane/gossip"
	}
	return fmt.Sprintf("lane/%d", lane)
}

type route struct {
	to   link.Peer
	lane link.Lane
}

// outbox is a route's queue. One goroutine empties it, and closes it when it falls idle.
type outbox struct {
	queue [][]byte
	bytes int
	wake  chan struct{}
}

type outboxes struct {
	mu   sync.Mutex
	open map[route]*outbox
}

// Send queues a message for one peer, dialling it if need be. The caller must not modify data
// afterwards. A message to the host itself, or past a limit, is dropped.
func (h *Host) Send(to link.Peer, lane link.Lane, data []byte) {
	if err := checkSize(uint64(len(data)), class(lane).MaxBytes()); err != nil {
		h.log.Error("dropped a message", "lane", lane, "cause", err)
		return
	}
	if to == h.self || lane == link.Approvals && h.lacksLane(to, lane) {
		return
	}
	r := route{to, lane}
	opened, queued := h.outboxes.put(r, data)
	if !queued {
		h.drops.count(directQueueFull, 1)
	}
	if opened != nil {
		h.spawn(func() { h.deliver(r, opened) })
	}
}

// put returns the route's outbox if it is new, and so needs a goroutine.
func (o *outboxes) put(r route, data []byte) (opened *outbox, queued bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	box := o.open[r]
	if box == nil {
		if len(o.open) >= maxOutboxes {
			return nil, false
		}
		box = &outbox{wake: make(chan struct{}, 1)}
		o.open[r], opened = box, box
	}
	queued = len(box.queue) < maxQueuedFrames && box.bytes+len(data) <= queuedFullFrames*class(r.lane).MaxBytes()
	if queued {
		box.queue, box.bytes = append(box.queue, data), box.bytes+len(data)
		signal(box.wake)
	}
	return opened, queued
}

// take removes enough messages for one write.
func (o *outboxes) take(box *outbox) (batch [][]byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for size := 0; size < coalesceBytes && len(box.queue) > 0; {
		data := box.queue[0]
		box.queue[0], box.queue = nil, box.queue[1:]
		batch, size, box.bytes = append(batch, data), size+len(data), box.bytes-len(data)
	}
	if len(box.queue) > 0 {
		signal(box.wake)
	}
	return batch
}

// retire closes an outbox, if it is empty or its messages are to be dropped.
func (o *outboxes) retire(r route, drop bool) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !drop && len(o.open[r].queue) > 0 {
		return false
	}
	delete(o.open, r)
	return true
}

func (h *Host) deliver(r route, box *outbox) {
	w := laneWriter{h: h, route: r}
	defer w.close()
	idle := time.NewTimer(outboxIdle)
	defer idle.Stop()
	for {
		select {
		case <-box.wake:
			batch := h.outboxes.take(box)
			if err := w.write(batch); err != nil {
				h.log.Debug("dropped the messages for a peer", "peer", r.to.String(), "lane", r.lane, "cause", err)
				h.outboxes.retire(r, true)
				h.drops.count(directUnreachable, len(batch)+len(box.queue)) // nothing else holds the box now
				return
			}
			idle.Reset(outboxIdle)
		case <-idle.C:
			if h.outboxes.retire(r, false) {
				return
			}
		case <-h.ctx.Done():
			return
		}
	}
}

// laneWriter is a route's stream, which it opens when needed.
type laneWriter struct {
	h      *Host
	route  route
	stream network.Stream
}

// write tries a new stream if the old one fails, since that may date from before the peer restarted.
func (w *laneWriter) write(batch [][]byte) (err error) {
	for range 2 {
		if w.stream == nil {
			if w.stream, err = w.open(); err != nil {
				return err
			}
		}
		c := w.h.conduit(w.h.ctx, w.stream)
		c.urgent = class(w.route.lane) == link.Consensus
		if err = writeFrames(c, batch...); err == nil {
			return nil
		}
		_ = w.stream.Reset()
		w.stream = nil
	}
	return err
}

func (w *laneWriter) open() (network.Stream, error) {
	ctx, cancel := context.WithTimeout(w.h.ctx, maxQueueWait)
	defer cancel()
	for {
		if s, err := w.h.newStream(ctx, w.route.to, laneProtocol(w.route.lane)); err == nil {
			return s, nil
		}
		dialled, _ := w.h.reach(w.route.to)
		select {
		case <-dialled:
		case <-time.After(redialInterval): // the peer may have dialled us meanwhile
		case <-ctx.Done():
			return nil, errUnreachable
		}
	}
}

func (w *laneWriter) close() {
	if w.stream != nil {
		_ = w.stream.SetDeadline(transferDeadline(0))
		_ = w.stream.Close()
	}
}
