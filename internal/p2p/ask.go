package p2p

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/internal/base/link"
)

// askProtocol carries one query and its answer on each stream.
const askProtocol = "ask"

// Ask returns a peer's answer to a query. It waits its turn if too many are under way,
// but fails quickly if the peer cannot be dialled. A host may ask itself.
func (h *Host) Ask(ctx context.Context, to link.Peer, query []byte) ([]byte, error) {
	if !h.started.Load() || !h.enter() {
		return nil, errClosed
	}
	defer h.tasks.Done()
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	defer context.AfterFunc(h.ctx, cancel)()
	answer, err := h.ask(ctx, to, query)
	if err != nil {
		return nil, fmt.Errorf("ask peer %s: %w", to, cmp.Or(ctx.Err(), err))
	}
	return answer, nil
}

func (h *Host) ask(ctx context.Context, to link.Peer, query []byte) ([]byte, error) {
	if err := checkSize(uint64(len(query)), maxQueryBytes); err != nil {
		return nil, err
	}
	if to == h.self {
		return h.handler.Answer(ctx, to, query), nil
	}
	if !h.connectQuickly(ctx, to) {
		return nil, errUnreachable
	}
	release, err := takeTurn(ctx, h.neighbours.get(to).asking, h.asking)
	if err != nil {
		return nil, err
	}
	defer release()

	s, err := h.newStream(ctx, to, askProtocol)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = s.Reset() })()
	var answer []byte
	c := h.conduit(ctx, s)
	c.urgent = len(query) < leastMarked
	if err = writeFrames(c, query); err == nil {
		answer, err = readFrame(c, maxAnswerBytes)
	}
	h.finish(s, err)
	return answer, err
}

func (h *Host) connectQuickly(ctx context.Context, to link.Peer) bool {
	if h.connected(to) {
		return true
	}
	if dialled, failing := h.reach(to); !failing {
		select {
		case <-dialled:
		case <-time.After(askDialWait):
		case <-ctx.Done():
		}
	}
	return h.connected(to)
}

func (h *Host) answer(s network.Stream) { h.finish(s, h.reply(s)) }

func (h *Host) reply(s network.Stream) error {
	ctx, cancel := context.WithTimeout(h.ctx, askTimeout)
	defer cancel()
	from := remote(s.Conn())
	release, err := takeTurn(ctx, h.neighbours.get(from).answering, h.answering)
	if err != nil {
		return err
	}
	defer release()

	_ = s.SetReadDeadline(transferDeadline(maxQueryBytes))
	c := h.conduit(ctx, s)
	query, err := readFrame(c, maxQueryBytes)
	if err != nil {
		return err
	}
	// The asker sends nothing more, so this read ends when it gives up, or with the stream.
	_ = s.SetReadDeadline(time.Time{})
	h.spawn(func() {
		_, _ = s.Read(make([]byte, 1))
		cancel()
	})
	answer := h.handler.Answer(ctx, from, query)
	if len(answer) > maxAnswerBytes {
		h.log.Error("dropped an oversize answer", "bytes", len(answer), "limit", maxAnswerBytes)
		return errNoRoom
	}
	if size := int64(len(answer)); size > smallFrame {
		if !h.budgets.answers.TryAcquire(size) {
			return errNoRoom
		}
		defer h.budgets.answers.Release(size)
	}
	return writeFrames(c, answer)
}

var errNoRoom = errors.New("no room for the answer")

// finish ends either side of a query.
func (h *Host) finish(s network.Stream, err error) {
	if errors.Is(err, errOversize) {
		h.Penalise(remote(s.Conn()), err)
	}
	if err != nil || s.Close() != nil {
		_ = s.Reset()
	}
}

// takeTurn takes the peer's slot first, so that a peer's backlog does not hold the shared ones.
func takeTurn(ctx context.Context, peer, all *semaphore.Weighted) (release func(), err error) {
	if err := peer.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	if err := all.Acquire(ctx, 1); err != nil {
		peer.Release(1)
		return nil, err
	}
	return func() { all.Release(1); peer.Release(1) }, nil
}
