package costs

import (
	"crypto/ed25519"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dbscp/dbscp/internal/bench/meter"
)

// stopwatch times operations until one fails. While it runs it keeps the other cores busy, as a
// saturated node does: cores that share hardware slow each other down.
type stopwatch struct {
	err error

	stopped atomic.Bool
	ballast atomic.Int64 // the CPU time that this has taken
	workers sync.WaitGroup
}

func startStopwatch() *stopwatch {
	s := &stopwatch{}
	for range runtime.GOMAXPROCS(0) - 1 {
		s.workers.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			for seed, last := make([]byte, ed25519.SeedSize), meter.ThreadCPU(); !s.stopped.Load(); {
				ed25519.NewKeyFromSeed(seed)
				now := meter.ThreadCPU()
				s.ballast.Add(int64(now - last))
				last = now
			}
		})
	}
	return s
}

// stop returns the first failure.
func (s *stopwatch) stop() error {
	s.stopped.Store(true)
	s.workers.Wait()
	return s.err
}

// cpu returns the process's CPU time, but for the stopwatch's own. Badger, libp2p and the batches of
// senders work on other threads than their caller's.
func (s *stopwatch) cpu() time.Duration {
	const atOnce = 50 * time.Microsecond // or the thread lost its core between the readings
	for {
		ballast := s.ballast.Load()
		if all := meter.ProcessCPU(); time.Duration(s.ballast.Load()-ballast) < atOnce {
			return all - time.Duration(ballast)
		}
	}
}

// each returns the CPU time of one of the items that a call handles.
func (s *stopwatch) each(items, calls int, call func() error) time.Duration {
	runtime.GC()
	before := s.cpu()
	for i := 0; i < calls && s.err == nil; i++ {
		s.err = call()
	}
	return (s.cpu() - before) / time.Duration(max(items*calls, 1))
}

// laps is the CPU time of one operation, each time that it came round.
type laps []time.Duration

func (s *stopwatch) lap(l *laps, call func() error) {
	if s.err == nil {
		before := s.cpu()
		s.err = call()
		*l = append(*l, s.cpu()-before)
	}
}

// usual returns the median, which leaves out what ran in the background now and then.
func (l laps) usual() time.Duration { return slices.Sorted(slices.Values(l))[len(l)/2] }
