package query

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/shard"
)

// ErrCounting is the error of a census that is still under way.
var ErrCounting = errors.New("the check is still under way: call again for its result")

// Census is what the keepers gave when they were asked for a sample of the archive. It is shared: do not change it.
type Census struct {
	Time   time.Time
	Shards []Tally // by creation shard; none under protocol 1
}

// Tally is one shard's part of a census.
type Tally struct {
	Segments int // in the sample
	Pieces   int // the fewest that verified, of any of them
}

// censuses rations the downloads that anyone who can reach the HTTP port may set off.
type censuses struct {
	mu     sync.Mutex
	latest *counting
	paidBy time.Time // when the ration will have made up for the downloads so far
}

type counting struct {
	Census
	done chan struct{}
	err  error
}

// Census asks the keepers for their pieces of a few segments of each shard, and verifies them. Callers
// share one that is under way or has just ended, and get the last one while the ration is spent.
func (v *View) Census(ctx context.Context) (*Census, error) {
	c := v.s.censuses.current(time.Now(), v.count)
	select {
	case <-c.done:
		return &c.Census, c.err
	case <-time.After(censusPatience):
		return nil, ErrCounting
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// current returns the census to answer with. If that is a new one it runs count, which returns the bytes that it asked for.
func (cs *censuses) current(now time.Time, count func(*Census) (uint64, error)) *counting {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if c := cs.latest; c != nil && (c.Time.IsZero() || now.Sub(c.Time) < censusRest || cs.paidBy.Sub(now) > censusCredit) {
		return c
	}
	c := &counting{done: make(chan struct{})}
	cs.latest = c
	go func() {
		defer close(c.done)
		var census Census
		bytes, err := count(&census)
		cs.mu.Lock()
		defer cs.mu.Unlock()
		if cs.paidBy.Before(now) {
			cs.paidBy = now
		}
		cs.paidBy = cs.paidBy.Add(time.Duration(bytes) * (time.Second / censusBytesPerSecond))
		c.Census, c.err = census, err
	}()
	return c
}

func (v *View) count(c *Census) (bytes uint64, err error) {
	c.Shards = make([]Tally, len(v.State.Shelves))
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(censusAtOnce)
	for id, shelf := range v.State.Shelves {
		tally := &c.Shards[id]
		for _, number := range sample(shelf.Segments, min(max(censusSegments/len(c.Shards), 1), censusShardSegments)) {
			seal, err := v.Store.Seal(shard.ID(id), number)
			if err != nil {
				continue // its beacon block has yet to be filled in
			}
			bytes += archive.SegmentOf(seal).KeptBytes(archive.Slots)
			group.Go(func() error {
				pieces, err := v.s.countPieces(shard.ID(id), number)
				mu.Lock()
				defer mu.Unlock()
				if tally.Segments++; tally.Segments == 1 || pieces < tally.Pieces {
					tally.Pieces = pieces
				}
				return err
			})
		}
	}
	err = group.Wait()
	c.Time = time.Now()
	return bytes, err
}

// sample draws one number from each of up to n equal runs of those below a total, so that old and new segments both
// have a say, and a keeper cannot tell which it may drop.
func sample(total uint64, n int) (numbers []uint64) {
	runs := min(total, uint64(n))
	for i := range runs {
		first, end := i*total/runs, (i+1)*total/runs
		numbers = append(numbers, first+rand.Uint64N(end-first))
	}
	return numbers
}

func (s *Service) countPieces(id shard.ID, segment uint64) (int, error) {
	counted := make(chan int, 1)
	if err := s.loop.Do(context.Background(), func(e *engine.Engine) {
		if !e.Archive().Count(id, segment, func(pieces int) { counted <- pieces }) {
			counted <- 0
		}
	}); err != nil {
		return 0, err
	}
	select {
	case pieces := <-counted:
		return pieces, nil
	case <-s.loop.Stopped():
		return 0, loop.ErrStopped
	}
}
