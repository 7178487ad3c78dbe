package loop

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestAJobWaitsWhileEveryCoreHasOne(t *testing.T) {
	defer func(process chan struct{}) { busyCores = process }(busyCores)
	synctest.Test(t, func(t *testing.T) {
		const cores, jobs = 3, 5
		busyCores = make(chan struct{}, cores)
		var started atomic.Int32
		var all sync.WaitGroup
		end := make(chan struct{})
		for range jobs {
			all.Go(func() { OnCore(func() { started.Add(1); <-end }) })
		}
		for ended := range jobs {
			if synctest.Wait(); int(started.Load()) != min(cores+ended, jobs) {
				t.Errorf("%d jobs have started when %d have ended", started.Load(), ended)
			}
			end <- struct{}{}
		}
		all.Wait()
	})
}
