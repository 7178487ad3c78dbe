package loop

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

type nobody struct{}

func (nobody) Send(link.Peer, link.Lane, []byte) {}
func (nobody) Gossip(link.Topic, []byte)         {}
func (nobody) Peers() []link.Peer                { return nil }
func (nobody) Prefer([]link.Peer)                {}
func (nobody) Penalise(link.Peer, error)         {}

func newLoop(t *testing.T) *Loop {
	l, err := New(engine.Config{
		Genesis: chaintest.Genesis(1, 2), Scheme: sig.Real, Key: chaintest.Node(9), Random: rand.Reader,
		Network: nobody{}, Disk: memory.New().Disk(), Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestConsensusGoesFirstAndNoQueueStarves(t *testing.T) {
	l, busiest := newLoop(t), firstLane+int(link.Consensus)
	var order []int
	for range queued {
		for _, queue := range []int{calls, busiest} {
			l.queues[queue] <- func() { order = append(order, queue) }
		}
	}
	for turn := range queued {
		l.next(t.Context(), turn)()
	}
	if waiting := len(l.queues[busiest]); waiting > queued/4 || !slices.Contains(order, calls) {
		t.Errorf("events ran in the order %v", order)
	}
}

func TestAHaltEndsTheLoopAfterItsJobsAndFailsLaterCalls(t *testing.T) {
	l, cause := newLoop(t), errors.New("broken")
	var finished atomic.Bool
	go func() {
		_ = l.Do(t.Context(), func(*engine.Engine) {
			l.Work(func() { <-l.Stopped(); finished.Store(true) }, func() { t.Error("an event ran after the halt") })
			l.Halt(cause)
		})
	}()
	if err := l.Run(t.Context()); !errors.Is(err, cause) || !finished.Load() {
		t.Errorf("Run gave %v; its job finished: %v", err, finished.Load())
	}
	if err := l.Do(t.Context(), func(*engine.Engine) {}); !errors.Is(err, ErrStopped) {
		t.Errorf("Do gave %v", err)
	}
}

func TestUntilLooksAgainAfterEachMove(t *testing.T) {
	l := newLoop(t)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- l.Run(ctx) }()
	looks := 0
	err := l.Until(ctx, func(*engine.Engine) bool {
		l.announceMove()
		looks++
		return looks == 3
	})
	cancel()
	if err := errors.Join(err, <-ended); err != nil || looks != 3 {
		t.Errorf("%d looks, %v", looks, err)
	}
}
