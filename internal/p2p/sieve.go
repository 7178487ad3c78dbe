package p2p

import (
	"errors"
	"hash/maphash"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/dbscp/dbscp/internal/link"
)

const sequenceBytes = 8

var errMalformed = errors.New("malformed gossip")

// sieve drops gossip before its signature is checked. Gossipsub knows a duplicate only once the
// first copy is verified, and a busy node has the others queued by then. The sieve compares whole
// messages, so that a forgery cannot shut out the real one. Only gossipsub's loop uses it.
type sieve struct {
	h       *Host
	seed    maphash.Seed
	recent  map[uint64]struct{}
	emptied time.Time
}

func newSieve(h *Host) *sieve {
	return &sieve{h: h, seed: maphash.MakeSeed(), recent: map[uint64]struct{}{}}
}

func (s *sieve) sift(id peer.ID, rpc *pubsub.RPC) error {
	from, _ := keyOf(id)
	now, allowance := time.Now(), s.h.neighbours.get(from).gossipRate
	rpc.Publish = slices.DeleteFunc(rpc.Publish, func(message *pb.Message) bool {
		if !wellFormed(message) {
			s.h.Penalise(from, errMalformed)
			return true
		}
		return !allowance.AllowN(now, proto.Size(message)+frameCost) || s.repeats(message, now)
	})
	return nil
}

func wellFormed(message *pb.Message) bool {
	_, ed25519 := keyOf(peer.ID(message.From))
	return ed25519 && len(message.Seqno) == sequenceBytes && len(message.Data) <= link.Consensus.MaxBytes()
}

// repeats forgets soon, so that a message lost to a full queue can come again.
func (s *sieve) repeats(message *pb.Message, now time.Time) bool {
	if len(s.recent) >= maxRecentGossip || now.Sub(s.emptied) > recentGossipLife {
		clear(s.recent)
		s.emptied = now
	}
	encoded, err := proto.Marshal(message)
	if err != nil {
		return false
	}
	sum := maphash.Bytes(s.seed, encoded)
	_, seen := s.recent[sum]
	s.recent[sum] = struct{}{}
	return seen
}
