// Package loop runs an engine on the real clock, with goroutines for workers.
package loop

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
)

// queued is the length of each queue of events. A sender that finds one full waits.
const queued = 256

// ErrStopped is the error of a call to a node that has stopped.
var ErrStopped = errors.New("the node has stopped")

// The queues, most urgent first: timers and finished jobs, then the lanes, then wallets' calls.
const (
	own = iota
	firstLane
	calls = firstLane + int(link.Lanes)
)

// Loop is the one goroutine that touches an engine. It is the engine's [engine.Runtime].
type Loop struct {
	engine *engine.Engine
	queues [calls + 1]chan func()
	jobs   sync.WaitGroup

	stopped chan struct{}
	halt    error

	mu    sync.Mutex
	moved chan struct{}
}

// New makes an engine on a new loop.
func New(config engine.Config) (*Loop, error) {
	l := &Loop{stopped: make(chan struct{}), moved: make(chan struct{})}
	for i := range l.queues {
		l.queues[i] = make(chan func(), queued)
	}
	config.Runtime, config.Observer.Moved = l, l.announceMove
	var err error
	l.engine, err = engine.New(config)
	return l, err
}

// Run handles events until the context ends or the engine halts, and returns the cause of a halt.
// No job is running by the time it returns.
func (l *Loop) Run(ctx context.Context) error {
	defer l.jobs.Wait()
	defer close(l.stopped)
	l.engine.Start()
	for turn := 0; l.halt == nil; turn++ {
		event := l.next(ctx, turn)
		if event == nil {
			break
		}
		event()
	}
	return l.halt
}

// next takes the most urgent event. Every few turns it takes any, so that no queue starves.
func (l *Loop) next(ctx context.Context, turn int) (event func()) {
	const fairTurn = 4
	for i := 0; turn%fairTurn != 0 && i < len(l.queues); i++ {
		select {
		case event = <-l.queues[i]:
			return event
		default:
		}
	}
	select {
	case event = <-l.queues[own]:
	case event = <-l.queues[firstLane+link.Consensus]:
	case event = <-l.queues[firstLane+link.Data]:
	case event = <-l.queues[firstLane+link.Transactions]:
	case event = <-l.queues[firstLane+link.Approvals]:
	case event = <-l.queues[calls]:
	case <-ctx.Done():
	}
	return event
}

func (l *Loop) post(ctx context.Context, queue int, event func()) error {
	select {
	case l.queues[queue] <- event:
		return nil
	case <-l.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// await posts an event, and waits until it has run or never will.
func (l *Loop) await(ctx context.Context, queue int, event func()) error {
	done := make(chan struct{})
	if err := l.post(ctx, queue, func() { event(); close(done) }); err != nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-l.stopped:
		return ErrStopped
	}
}

// Do runs a function on the loop. Once it returns, the function is not running and never will.
// The function must be quick, and must not call Do.
func (l *Loop) Do(ctx context.Context, f func(*engine.Engine)) error {
	return l.await(ctx, calls, func() { f(l.engine) })
}

// Receive hands the engine a packet. It waits for the verdict only on gossip.
func (l *Loop) Receive(ctx context.Context, p link.Packet) link.Verdict {
	queue := firstLane + int(p.Lane)
	if !p.Gossip {
		_ = l.post(ctx, queue, func() { l.engine.Receive(p) }) // if not, the node is stopping
		return link.Keep
	}
	verdict := link.Keep
	_ = l.await(ctx, queue, func() { verdict = l.engine.Receive(p) })
	return verdict
}

// Moved returns a channel that is closed when the head, or what the node can answer about a stored
// shard, next changes. Take it before looking at the engine.
func (l *Loop) Moved() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.moved
}

// Stopped returns a channel that is closed when the loop has stopped.
func (l *Loop) Stopped() <-chan struct{} { return l.stopped }

func (l *Loop) announceMove() {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.moved)
	l.moved = make(chan struct{})
}

// Now implements [engine.Runtime].
func (l *Loop) Now() time.Time { return time.Now() }

// After implements [engine.Runtime].
func (l *Loop) After(d time.Duration, event func()) {
	time.AfterFunc(d, func() { _ = l.post(context.Background(), own, event) })
}

// Work implements [engine.Runtime]. The engine bounds the jobs that it has under way.
func (l *Loop) Work(job, event func()) {
	l.jobs.Go(func() {
		job()
		_ = l.post(context.Background(), own, event)
	})
}

// Bulk implements [engine.Runtime].
func (l *Loop) Bulk(job, event func()) { l.Work(func() { OnCore(job) }, event) }

// Halt implements [engine.Runtime].
func (l *Loop) Halt(cause error) { l.halt = cause }

// Until waits for a condition, which it tests on the loop now and after each move.
func (l *Loop) Until(ctx context.Context, holds func(*engine.Engine) bool) error {
	for {
		moved, held := l.Moved(), false
		if err := l.Do(ctx, func(e *engine.Engine) { held = holds(e) }); err != nil || held {
			return err
		}
		select {
		case <-moved:
		case <-l.stopped:
			return ErrStopped
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
