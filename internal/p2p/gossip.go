package p2p

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/dbscp/dbscp/internal/base/link"
)

var errRejected = errors.New("invalid gossip")

// gossip runs gossipsub. A message's id is its origin and sequence number, and gossipsub starts
// those from the clock's nanoseconds, so neither the same bytes nor a restart repeats an id.
type gossip struct {
	h           *Host
	topics      map[link.Topic]*pubsub.Topic
	sieve       *sieve
	unpublished chan publication
}

type publication struct {
	topic *pubsub.Topic
	data  []byte
}

func newGossip(h *Host) (*gossip, error) {
	names := map[link.Topic]string{link.Beacon: string(h.protocol("beacon"))}
	for shard := range link.Topic(h.cfg.Shards) {
		names[shard] = string(h.protocol(fmt.Sprintf("shard/%d", shard)))
	}
	g := &gossip{h: h, topics: map[link.Topic]*pubsub.Topic{}, sieve: newSieve(h), unpublished: make(chan publication, maxUnpublished)}
	router, err := pubsub.NewGossipSub(h.ctx, unhurried{h.libp2p}, g.options(slices.Collect(maps.Values(names)))...)
	if err != nil {
		return nil, err
	}
	for topic, name := range names {
		if g.topics[topic], err = router.Join(name); err != nil {
			return nil, err
		}
		// Messages reach the handler through judge, so there is no subscription to drain.
		if _, err := g.topics[topic].Relay(); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// unhurried delays a stream that replaces one which died with its connection. The other end forgets
// this host's topics when it learns of that death, so they must not be sent again before then.
type unhurried struct{ host.Host }

func (u unhurried) NewStream(ctx context.Context, to peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	fresh := func(conn network.Conn) bool { return time.Since(conn.Stat().Opened) < circuitGrace }
	if !slices.ContainsFunc(u.Network().ConnsToPeer(to), fresh) {
		pause(ctx, rejoinDelay)
	}
	return u.Host.NewStream(ctx, to, protocols...)
}

func (g *gossip) options(topics []string) []pubsub.Option {
	// An origin sends to all its peers at once, so the mesh mostly carries duplicates: keep it thin.
	mesh := pubsub.DefaultGossipSubParams()
	mesh.Dlo, mesh.D, mesh.Dhi = meshLow, meshDegree, meshHigh
	mesh.Dscore, mesh.Dout, mesh.Dlazy = meshLow, 0, meshDegree
	mesh.PruneBackoff = meshBackoff
	features := func(feature pubsub.GossipSubFeature, _ protocol.ID) bool {
		return pubsub.GossipSubDefaultFeatures(feature, pubsub.GossipSubID_v12)
	}
	followed := map[string]bool{}
	for _, topic := range topics {
		followed[topic] = true
	}
	return []pubsub.Option{
		pubsub.WithGossipSubProtocols([]protocol.ID{g.h.protocol("gossip")}, features),
		pubsub.WithGossipSubParams(mesh),
		pubsub.WithFloodPublish(true),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictSign),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(topics...)),
		pubsub.WithMaxMessageSize(link.Consensus.MaxBytes() + gossipEnvelope),
		pubsub.WithPeerOutboundQueueSize(maxPeerGossip),
		pubsub.WithValidateQueueSize(maxBacklog),
		// Inline, a busy handler leaves messages in the backlog. Otherwise gossipsub would mark them
		// as seen and then drop them, so that no later copy could make up for it.
		pubsub.WithValidateWorkers(maxAwaitVerdict),
		pubsub.WithDefaultValidator(g.judge, pubsub.WithValidatorInline(true)),
		pubsub.WithAppSpecificRpcInspector(func(from peer.ID, rpc *pubsub.RPC) error {
			// Gossipsub would drop these without a word to the tracer, and so to the sieve.
			rpc.Publish = slices.DeleteFunc(rpc.Publish, func(m *pb.Message) bool { return !followed[m.GetTopic()] })
			return g.sieve.sift(from, rpc)
		}),
		pubsub.WithRawTracer(&tracer{h: g.h, sieve: g.sieve, unsent: map[peer.ID]int{}}),
		pubsub.WithLogger(libraryLogger("pubsub")),
	}
}

// Gossip publishes a new message, even if the same bytes were published before.
// The caller must not modify data afterwards. A message past a limit is dropped.
func (h *Host) Gossip(topic link.Topic, data []byte) {
	joined, err := h.gossip.topics[topic], checkSize(uint64(len(data)), link.Consensus.MaxBytes())
	if joined == nil {
		err = errors.New("no such topic")
	}
	if err != nil {
		h.log.Error("dropped gossip", "topic", topic, "cause", err)
		return
	}
	if h.sendToClique(data) {
		return
	}
	select {
	case h.gossip.unpublished <- publication{joined, data}:
	default:
		h.drops.count(gossipUnpublished, 1)
	}
}

// publish does the signing, off the caller's goroutine.
func (g *gossip) publish() {
	for {
		select {
		case p := <-g.unpublished:
			if err := p.topic.Publish(g.h.ctx, p.data); err != nil {
				g.h.drops.count(gossipUnpublished, 1)
				g.h.log.Debug("dropped gossip", "cause", err)
			}
		case <-g.h.ctx.Done():
			return
		}
	}
}

// judge sees each message once, after its signature has been checked.
func (g *gossip) judge(ctx context.Context, id peer.ID, message *pubsub.Message) pubsub.ValidationResult {
	from, _ := keyOf(id)
	if from == g.h.self {
		return pubsub.ValidationAccept
	}
	if !g.h.enter() {
		return pubsub.ValidationIgnore
	}
	defer g.h.tasks.Done()
	origin, _ := keyOf(message.GetFrom())
	g.h.overhear(origin)
	packet := link.Packet{From: from, Origin: origin, Lane: link.Consensus, Gossip: true, Data: message.Data}
	switch g.h.handler.Receive(ctx, packet) {
	case link.PassOn:
		return pubsub.ValidationAccept
	case link.Reject:
		g.h.Penalise(from, errRejected)
		return pubsub.ValidationReject
	default:
		return pubsub.ValidationIgnore
	}
}

// audience returns the peers that a new message would be sent to.
func (g *gossip) audience() map[link.Peer]bool {
	peers := map[link.Peer]bool{}
	for _, id := range g.topics[link.Beacon].ListPeers() {
		key, _ := keyOf(id)
		peers[key] = true
	}
	return peers
}
