package p2p

import (
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/base/link"
)

// neighbour is what a host keeps about a peer across connections, so that reconnecting
// clears neither its score nor its limits.
type neighbour struct {
	laneRates  [link.Lanes]*rate.Limiter
	gossipRate *rate.Limiter
	asking     *semaphore.Weighted
	answering  *semaphore.Weighted

	mu           sync.Mutex
	readers      [unsignedGossip + 1]*reader
	dial         *dial     // the latest
	absentSince  time.Time // when dials began to fail, or zero
	lookups      backoff
	lookingUp    bool
	missed       absence // what has been logged of its present absence
	nearby       bool    // it has been connected on a private address
	lapses       fading
	crowdedUntil time.Time
	crowdedPause time.Duration
	score        float64
	scoredAt     time.Time
	cutOffUntil  time.Time
	foreignAt    time.Time
}

// neighbours forgets the peer that has been quiet for longest.
type neighbours struct {
	mu    sync.Mutex
	table lru.BasicLRU[link.Peer, *neighbour]
}

func newNeighbours() *neighbours {
	return &neighbours{table: lru.NewBasicLRU[link.Peer, *neighbour](maxNeighbours)}
}

func (ns *neighbours) get(key link.Peer) *neighbour {
	ns.mu.Lock()
	defer ns.mu.Unlock()
	if n, ok := ns.table.Get(key); ok {
		return n
	}
	n := &neighbour{
		gossipRate: rate.NewLimiter(gossipRate, gossipBurst),
		asking:     semaphore.NewWeighted(maxPeerAsks),
		answering:  semaphore.NewWeighted(maxPeerAsks),
	}
	for lane := range link.Lanes {
		n.laneRates[lane] = rate.NewLimiter(laneRate, 2*lane.MaxBytes())
	}
	ns.table.Add(key, n)
	return n
}
