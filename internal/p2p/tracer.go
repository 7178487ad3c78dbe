package p2p

import (
	"errors"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// tracer acts on what gossipsub tells nobody else: that a message has left a queue, was dropped, or was forged.
type tracer struct {
	h     *Host
	sieve *sieve

	mu     sync.Mutex
	unsent map[peer.ID]int // bytes queued for each peer
}

func (t *tracer) ValidateMessage(message *pubsub.Message)  { t.sieve.release(message.Message) }
func (t *tracer) DuplicateMessage(message *pubsub.Message) { t.sieve.release(message.Message) }

func (t *tracer) RejectMessage(message *pubsub.Message, reason string) {
	t.sieve.release(message.Message)
	if reason == pubsub.RejectInvalidSignature || reason == pubsub.RejectMissingSignature {
		from, _ := keyOf(message.ReceivedFrom)
		t.h.Penalise(from, errors.New("gossip with "+reason))
	}
}

func (t *tracer) DropRPC(rpc *pubsub.RPC, _ peer.ID) { t.h.drops.count(gossipUnsent, len(rpc.Publish)) }

// SendRPC bounds the bytes in a peer's queue, which is long enough for a step's votes and is emptied
// only with its connection.
func (t *tracer) SendRPC(rpc *pubsub.RPC, to peer.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.unsent[to] += payload(rpc); t.unsent[to] > maxUnsentBytes {
		t.unsent[to] = 0
		key, _ := keyOf(to)
		t.h.log.Debug("disconnecting a peer that is far behind with the gossip", "peer", key.String())
		t.h.disconnect(key)
	}
}

func (t *tracer) SendRPCCompleted(rpc *pubsub.RPC, to peer.ID, _ time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, open := t.unsent[to]; open {
		t.unsent[to] -= payload(rpc)
	}
}

func (t *tracer) OnClosedOutboundStream(to peer.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.unsent, to)
}

func payload(rpc *pubsub.RPC) (bytes int) {
	for _, message := range rpc.Publish {
		bytes += len(message.Data)
	}
	return bytes
}

func (*tracer) OnNewOutboundStream(peer.ID, protocol.ID) {}
func (*tracer) Join(string)                              {}
func (*tracer) Leave(string)                             {}
func (*tracer) Graft(peer.ID, string)                    {}
func (*tracer) Prune(peer.ID, string)                    {}
func (*tracer) DeliverMessage(*pubsub.Message)           {}
func (*tracer) UndeliverableMessage(*pubsub.Message)     {}
func (*tracer) ThrottlePeer(peer.ID)                     {}
func (*tracer) RecvRPC(*pubsub.RPC)                      {}
