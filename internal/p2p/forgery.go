package p2p

import (
	"errors"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// forgeries penalises the sender of gossip with a bad signature, which gossipsub tells only a tracer.
type forgeries struct{ h *Host }

func (f forgeries) RejectMessage(message *pubsub.Message, reason string) {
	if reason == pubsub.RejectInvalidSignature || reason == pubsub.RejectMissingSignature {
		from, _ := keyOf(message.ReceivedFrom)
		f.h.Penalise(from, errors.New("gossip with "+reason))
	}
}

func (forgeries) OnNewOutboundStream(peer.ID, protocol.ID)             {}
func (forgeries) OnClosedOutboundStream(peer.ID)                       {}
func (forgeries) Join(string)                                          {}
func (forgeries) Leave(string)                                         {}
func (forgeries) Graft(peer.ID, string)                                {}
func (forgeries) Prune(peer.ID, string)                                {}
func (forgeries) ValidateMessage(*pubsub.Message)                      {}
func (forgeries) DeliverMessage(*pubsub.Message)                       {}
func (forgeries) DuplicateMessage(*pubsub.Message)                     {}
func (forgeries) UndeliverableMessage(*pubsub.Message)                 {}
func (forgeries) ThrottlePeer(peer.ID)                                 {}
func (forgeries) RecvRPC(*pubsub.RPC)                                  {}
func (forgeries) SendRPC(*pubsub.RPC, peer.ID)                         {}
func (forgeries) SendRPCCompleted(*pubsub.RPC, peer.ID, time.Duration) {}
func (forgeries) DropRPC(*pubsub.RPC, peer.ID)                         {}
