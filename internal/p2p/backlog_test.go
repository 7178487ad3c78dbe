package p2p

import (
	"encoding/binary"
	"fmt"
	"testing"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
)

func (s *sieve) waiting() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.backlog)
}

func TestAStepsVotesAllArriveAtANodeThatWasBusy(t *testing.T) {
	t.Parallel()
	const votes = 4000
	a, b := pair(t, "tcp")
	for i := range votes {
		a.Gossip(link.Beacon, fmt.Appendf(nil, "%0200d", i))
	}
	// The handler blocks once its channel is full.
	eventually(t, "the rest wait", func() bool { return b.gossip.sieve.waiting() == votes-cap(b.packets)-maxAwaitVerdict })
	got := map[string]bool{}
	for len(got) < votes {
		got[string(b.next(t).Data)] = true
	}
	for _, n := range []*node{a, b} {
		for cause, count := range n.Dropped() {
			if count != 0 {
				t.Errorf("%d were dropped: %s", count, cause)
			}
		}
	}
}

func unverified(sequence, bytes int) *pb.Message {
	return &pb.Message{From: []byte(idOf(link.Peer{1})), Seqno: binary.BigEndian.AppendUint64(nil, uint64(sequence)), Data: make([]byte, bytes)}
}

func TestLargeGossipLeavesRoomForEveryValidatorsVoteAndWhatDoesNotFitIsCounted(t *testing.T) {
	h := newHost(config())
	defer func() { must(t, h.Close()) }()
	s, sequence := newSieve(h), 0
	offer := func(from byte, messages, bytes int) (admitted int) {
		for range messages {
			sequence++
			rpc := new(pubsub.RPC)
			rpc.Publish = []*pb.Message{unverified(sequence, bytes)}
			must(t, s.sift(idOf(link.Peer{from}), rpc))
			admitted += len(rpc.Publish)
		}
		return admitted
	}
	const each, bytes = 50, 1 << 20
	large := offer(1, each, bytes) + offer(2, each, bytes) + offer(3, each, bytes)
	if lost := h.Dropped()["gossip_backlog"]; large*bytes > maxBacklogBytes || int(lost) != 3*each-large {
		t.Errorf("%d large messages wait, and %d are counted as lost", large, lost)
	}
	if votes := offer(4, 2*epoch.MaxValidators, 400); votes != 2*epoch.MaxValidators {
		t.Errorf("only %d votes fit", votes)
	}
	if offer(5, maxBacklog, 400); s.waiting() != maxBacklog {
		t.Errorf("%d messages wait", s.waiting())
	}
}

func TestGossipThatIsRefusedLeavesTheBacklog(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	topic := string(a.protocol("beacon"))
	unknown, unsigned, forged, own := unverified(1, 1), unverified(2, 1), unverified(3, 1), unverified(4, 1)
	unknown.Topic, unsigned.Topic, forged.Topic, own.Topic = new("another topic"), &topic, &topic, &topic
	forged.Signature, own.Signature, own.From = []byte("forged"), []byte("forged"), []byte(idOf(b.self))
	rpc, err := proto.Marshal(&pb.RPC{Publish: []*pb.Message{unknown, own, unsigned, forged}})
	must(t, err)
	n := b.neighbours.get(a.self)
	s, err := a.newStream(t.Context(), b.self, "gossip")
	must(t, err)
	_, err = s.Write(append(binary.AppendUvarint(nil, uint64(len(rpc))), rpc...))
	must(t, err)
	eventually(t, "both bad signatures count, and nothing waits", func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		return n.score > 1 && b.gossip.sieve.waiting() == 0
	})
}

func TestAPeerThatTakesGossipTooSlowlyIsDisconnected(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	conn, rpc := a.swarm.ConnsToPeer(idOf(b.self))[0], new(pubsub.RPC)
	rpc.Publish = []*pb.Message{unverified(1, 1<<20)}
	queues := &tracer{h: a.Host, unsent: map[peer.ID]int{}}
	for range maxUnsentBytes>>20 + 1 {
		queues.SendRPC(rpc, idOf(b.self))
	}
	eventually(t, "the connection is closed", conn.IsClosed)
}
