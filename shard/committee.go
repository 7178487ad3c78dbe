package shard

import (
	"sync"
	"sync/atomic"

	"github.com/ethereum/go-ethereum/common"
)

// Quorum returns the least number of seats that is more than two thirds of the given seats.
func Quorum(seats uint64) uint64 { return seats/3*2 + seats%3*2/3 + 1 }

// Seats returns the seats that a VRF output wins for a member who holds trials of the total shares
// or coins, in a committee of the expected size. That is the least k at which the CDF of
// Binomial(trials, expected/total) exceeds output/2^256. If expected is not below total, every
// trial wins. Otherwise trials beyond the total do not count.
//
// Seats is safe for concurrent use. The first call for a distribution takes time in proportion
// to its result, and later calls are a binary search.
func Seats(output common.Hash, trials, expected, total uint64) uint64 {
	if expected >= total {
		return trials
	}
	if trials == 0 || expected == 0 {
		return 0
	}
	seats, added := cdfs.get(binomial{min(trials, total), expected, total}).invert(output)
	cdfs.charge(added)
	return seats
}

const (
	maxCacheBytes = 32 << 20
	cdfBytes      = 1 << 10 // an estimate for a cdf without its steps
)

var cdfs cdfCache

// cdfCache forgets everything when it is full: most of it is of past epochs by then.
type cdfCache struct {
	mu    sync.RWMutex
	known map[binomial]*cdf
	bytes atomic.Int64
}

func (c *cdfCache) get(b binomial) *cdf {
	c.mu.RLock()
	f := c.known[b]
	c.mu.RUnlock()
	if f != nil {
		return f
	}
	f = newCDF(b)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil {
		c.known = make(map[binomial]*cdf)
	}
	c.known[b] = f
	c.bytes.Add(cdfBytes)
	return f
}

// charge accounts for steps that were added to a cdf. Every new cdf adds at least one.
func (c *cdfCache) charge(steps int) {
	if steps == 0 || c.bytes.Add(int64(steps)*common.HashLength) <= maxCacheBytes {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known = nil
	c.bytes.Store(0)
}
