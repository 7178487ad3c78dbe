package archivist

import (
	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/shard"
)

// One small piece can cost the coding of a whole segment, so coded bytes are rationed. A shard's keepers split one
// ration by their slots, and so cannot use up each other's. All peers share a second. A small segment is no
// dearer than any other answer, and is free.
const (
	codedBytesEach     = 2 * archive.MaxBytes // in a second
	codedBytesTogether = 4 * codedBytesEach
	freeCodedBytes     = 64 << 10
	rationedPeers      = 1024
)

type rations struct {
	*node
	keepers *archive.Keepers // that bySlots is of
	bySlots map[asker]*rate.Limiter

	each   lru.BasicLRU[link.Peer, *rate.Limiter]
	shared *rate.Limiter
}

type asker struct {
	peer  link.Peer
	shard shard.ID
}

func newRation(bytesPerSecond int) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(bytesPerSecond), max(bytesPerSecond, archive.MaxBytes))
}

func newRations(n *node) *rations {
	return &rations{
		node: n, bySlots: map[asker]*rate.Limiter{},
		each: lru.NewBasicLRU[link.Peer, *rate.Limiter](rationedPeers), shared: newRation(codedBytesTogether),
	}
}

// of returns the test, for a job, of whether a shard's segment of some length may be coded for a peer.
func (r *rations) of(peer link.Peer, id shard.ID) func(bytes uint64) bool {
	now := r.host.Now()
	reserve := r.ofKeeper(asker{peer, id})
	own, known := r.each.Get(peer)
	if !known {
		own = newRation(codedBytesEach)
		r.each.Add(peer, own)
	}
	return func(bytes uint64) bool {
		n := int(bytes)
		return n <= freeCodedBytes || reserve != nil && reserve.AllowN(now, n) || own.AllowN(now, n) && r.shared.AllowN(now, n)
	}
}

// ofKeeper returns nil for a peer with no seat, or no slot of the shard.
func (r *rations) ofKeeper(a asker) *rate.Limiter {
	s := r.head.State()
	if r.keepers != s.Keepers {
		r.keepers = s.Keepers
		clear(r.bySlots)
	}
	if ration := r.bySlots[a]; ration != nil || !r.peers.IsValidator(a.peer) {
		return ration // with no search of the table
	}
	if m, seated := s.Current.Table.Run(a.peer); seated {
		if slots := s.Keepers.Slots(a.shard, s.Current.Table[m].Address).Len(); slots > 0 {
			r.bySlots[a] = newRation(slots * (codedBytesTogether / archive.Slots))
		}
	}
	return r.bySlots[a]
}
