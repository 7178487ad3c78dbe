package costs

import (
	"crypto/ed25519"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dbscp/dbscp/internal/bench/meter"
)

// stopwatch times operations until one fails.
type stopwatch struct{ err error }

// each returns the CPU time of one of the items that a call handles, with the garbage collection
// and other background work that it causes.
func (s *stopwatch) each(items, calls int, call func() error) time.Duration {
	runtime.GC()
	before, stop := meter.ProcessCPU(), occupyOtherCores()
	for i := 0; i < calls && s.err == nil; i++ {
		s.err = call()
	}
	ballast := stop()
	return (meter.ProcessCPU() - before - ballast) / time.Duration(max(items*calls, 1))
}

// occupyOtherCores keeps them busy, as a saturated node does: cores that share hardware slow each
// other down. stop returns the CPU time that this took.
func occupyOtherCores() (stop func() time.Duration) {
	var stopped atomic.Bool
	var spent atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) - 1 {
		workers.Go(func() {
			spent.Add(int64(meter.OneThread(func() {
				for seed := make([]byte, ed25519.SeedSize); !stopped.Load(); {
					ed25519.NewKeyFromSeed(seed)
				}
			})))
		})
	}
	return func() time.Duration {
		stopped.Store(true)
		workers.Wait()
		return time.Duration(spent.Load())
	}
}
