package scaling

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/report"
)

const (
	// maxAtOnce bounds the memory of a machine with many cores. Memory grows with the square of the
	// validators, so a network of aloneValidators runs by itself.
	maxAtOnce       = 4
	aloneValidators = 500
)

const simulatingStage = "simulating, in percent"

// simulation is one design at one point.
type simulation struct {
	point   *Point
	design  Design
	network costed.Network
	done    float64 // the share of its blocks
}

// work estimates a simulation's time: each validator hears every other, and every shard's committee.
func (s *simulation) work() float64 {
	n := &s.network
	return float64(n.Blocks * n.Validators * (n.Validators + int(n.Params.Shards)*min(n.Validators, int(n.Params.Seats))/4))
}

// simulate runs every design at each point that is small enough, the longest first, on all the cores.
func (r *Result) simulate(ctx context.Context, progress report.Progress) error {
	var all []*simulation
	for _, p := range r.Points {
		if p.Validators <= r.config.Simulate {
			p.Simulated = map[Design]*costed.Outcome{}
			for _, d := range r.config.Designs {
				all = append(all, &simulation{point: p, design: d, network: r.network(p, d)})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *simulation) int { return cmp.Compare(b.work(), a.work()) })
	progress(simulatingStage, 0, 100) // a large network takes minutes to make its first block

	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	atOnce := int64(min(runtime.GOMAXPROCS(0), maxAtOnce))
	room := semaphore.NewWeighted(atOnce)
	for _, s := range all {
		weight := int64(1)
		if s.network.Validators >= aloneValidators {
			weight = atOnce
		}
		if err := room.Acquire(ctx, weight); err != nil {
			return cmp.Or(group.Wait(), err)
		}
		group.Go(func() error {
			defer room.Release(weight)
			outcome, err := s.network.Simulate(ctx, func(blocks, of int) {
				mu.Lock()
				defer mu.Unlock()
				s.done = float64(blocks) / float64(of)
				progress(simulatingStage, percentDone(all), 100)
			})
			mu.Lock()
			defer mu.Unlock()
			s.point.Simulated[s.design] = outcome
			return err
		})
	}
	return group.Wait()
}

func percentDone(all []*simulation) int {
	var done, total float64
	for _, s := range all {
		done, total = done+s.done*s.work(), total+s.work()
	}
	return int(100 * done / total)
}
