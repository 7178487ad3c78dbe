package p2p

import (
	"errors"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/dbscp/dbscp/internal/base/link"
)

const sequenceBytes = 8

var errMalformed = errors.New("malformed gossip")

// sieve admits gossip to the backlog, where it waits for its signature to be checked. Gossipsub bounds
// that only by count, and knows a duplicate only once the first copy is verified, when a busy node has
// the others queued. The sieve compares whole messages, so that a forgery cannot shut out the real one.
//
// Gossipsub has not seen what the sieve drops, and so takes it when it is offered again.
type sieve struct {
	h    *Host
	seed maphash.Seed

	mu         sync.Mutex
	backlog    map[*pb.Message]waiting
	sums       map[uint64]bool
	largeBytes int
}

type waiting struct {
	sum        uint64
	largeBytes int // zero for a small message, so that large ones cannot take the votes' room
}

func newSieve(h *Host) *sieve {
	return &sieve{h: h, seed: maphash.MakeSeed(), backlog: map[*pb.Message]waiting{}, sums: map[uint64]bool{}}
}

// sift removes messages from what a peer has sent. Each that it leaves is owed a call of release.
func (s *sieve) sift(id peer.ID, rpc *pubsub.RPC) error {
	from, _ := keyOf(id)
	now, allowance := time.Now(), s.h.neighbours.get(from).gossipRate
	rpc.Publish = slices.DeleteFunc(rpc.Publish, func(message *pb.Message) bool {
		encoded, err := proto.Marshal(message)
		switch {
		case err != nil || !wellFormed(message):
			s.h.Penalise(from, errMalformed)
		case !allowance.AllowN(now, len(encoded)+frameCost):
			s.h.drops.count(gossipTooFast, 1)
		default:
			return !s.admit(message, encoded)
		}
		return true
	})
	return nil
}

func wellFormed(message *pb.Message) bool {
	_, ed25519 := keyOf(peer.ID(message.From))
	return ed25519 && len(message.Seqno) == sequenceBytes && len(message.Data) <= link.Consensus.MaxBytes()
}

func (s *sieve) admit(message *pb.Message, encoded []byte) bool {
	w := waiting{sum: maphash.Bytes(s.seed, encoded)}
	if len(encoded) > smallGossip {
		w.largeBytes = len(encoded)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sums[w.sum] {
		return false
	}
	if len(s.backlog) == maxBacklog || s.largeBytes+w.largeBytes > maxBacklogBytes {
		s.h.drops.count(gossipBacklog, 1)
		return false
	}
	s.backlog[message], s.sums[w.sum], s.largeBytes = w, true, s.largeBytes+w.largeBytes
	return true
}

// release notes that a message has left the backlog. It may be told so twice.
func (s *sieve) release(message *pb.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if w, ok := s.backlog[message]; ok {
		delete(s.backlog, message)
		delete(s.sums, w.sum)
		s.largeBytes -= w.largeBytes
	}
}
