package p2p

import (
	"context"
	"encoding/binary"
	"io"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/multiformats/go-multistream"

	"github.com/dbscp/dbscp/internal/base/link"
)

// paceProtocol answers each byte, a mark, with the time at which it arrived, from any origin.
const paceProtocol = "pace"

func (h *Host) acknowledge(s network.Stream) {
	defer func() { _ = s.Reset() }()
	origin, allowance := time.Now(), h.neighbours.get(remote(s.Conn())).laneRates[link.Data]
	for mark := make([]byte, 1); allowance.WaitN(h.ctx, frameCost) == nil; {
		if _, err := io.ReadFull(s, mark); err != nil {
			return
		}
		if _, err := s.Write(binary.BigEndian.AppendUint64(nil, uint64(time.Since(origin)))); err != nil {
			return
		}
	}
}

// pacer keeps the queue of one TCP connection short. All its streams share that queue, and yamux's
// windows only grow, so a vote would wait there for a whole body.
//
// Bulk data is therefore let in only a window ahead of the marks that have been acknowledged. A mark waits in
// the same queue as a vote, and not for any reader, so a lane that is blocked holds up no other.
type pacer struct {
	turn   chan struct{} // its holder owns the window and the stream
	window window
	stream io.Writer // nil until there is a mark to send
	open   func(context.Context) (io.Writer, error)

	wrote atomic.Int64 // when a large write last ended: one that waits for the reader is no pause
	acks  chan ack
	off   chan struct{} // closed if the peer does not acknowledge, or no longer does
}

func (h *Host) newPacer(conn network.Conn) *pacer {
	// A window holds this many marks at most.
	const room = maxWindow/leastMarked + 2
	p := &pacer{turn: make(chan struct{}, 1), window: newWindow(), acks: make(chan ack, room), off: make(chan struct{})}
	p.open = func(ctx context.Context) (io.Writer, error) {
		s, err := conn.NewStream(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.SetProtocol(h.protocol(paceProtocol)); err != nil {
			_ = s.Reset()
			return nil, err
		}
		// Lazily, so that the first mark waits for no round trip.
		marks := multistream.NewMSSelect(s, h.protocol(paceProtocol))
		h.spawn(func() {
			defer func() { _ = s.Reset() }()
			p.listen(marks)
		})
		return marks, nil
	}
	return p
}

func (p *pacer) listen(acks io.Reader) {
	defer close(p.off)
	for clock := make([]byte, 8); ; {
		if _, err := io.ReadFull(acks, clock); err != nil {
			return
		}
		select {
		case p.acks <- ack{arrived: time.Duration(binary.BigEndian.Uint64(clock)), back: sinceStart()}:
		default:
			return // there were not so many marks
		}
	}
}

// write passes data to one of the connection's streams as the window allows.
func (p *pacer) write(ctx context.Context, to io.Writer, data []byte) (written int, err error) {
	for err == nil && written < len(data) {
		var size int
		if size, err = p.admit(ctx, len(data)-written); err == nil {
			size, err = to.Write(data[written : written+size])
			if written += size; size >= leastMarked {
				p.wrote.Store(int64(sinceStart()))
			}
		}
	}
	if err != nil || len(data) < leastMarked {
		return written, err
	}
	return written, p.inTurn(ctx, func() error { return p.markPast(ctx, leastMarked) })
}

// admit waits until the window has room, and returns how many of some bytes may be written.
func (p *pacer) admit(ctx context.Context, wanted int) (size int, err error) {
	size, w := wanted, &p.window
	err = p.inTurn(ctx, func() error {
		for len(p.acks) > 0 {
			w.acked(<-p.acks)
		}
		w.used = max(w.used, time.Duration(p.wrote.Load()))
		if w.resume(sinceStart()) && wanted >= leastMarked {
			if err := p.markPast(ctx, 0); err != nil {
				return err
			}
		}
		if err := p.markPast(ctx, w.stride()); err != nil {
			return err
		}
		for w.room() < min(wanted, leastMarked) {
			if err := p.markPast(ctx, leastMarked); err != nil {
				return err
			}
			select {
			case a := <-p.acks:
				w.acked(a)
			case <-p.off:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		size = w.take(wanted, sinceStart())
		return nil
	})
	return size, err
}

// inTurn runs a step for one writer at a time, in order of arrival, unless pacing is off.
func (p *pacer) inTurn(ctx context.Context, step func() error) error {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case <-p.off:
		return nil
	default:
		return step()
	}
}

// markPast sends a mark if so many bytes have gone since the last.
func (p *pacer) markPast(ctx context.Context, bytes int) (err error) {
	if p.window.unmarked < bytes {
		return nil
	}
	if p.stream == nil {
		if p.stream, err = p.open(ctx); err != nil {
			return err
		}
	}
	p.window.mark(sinceStart())
	_, _ = p.stream.Write([]byte{0}) // if the stream has failed, listen finds that too
	return nil
}

var processStart = time.Now()

func sinceStart() time.Duration { return time.Since(processStart) }
