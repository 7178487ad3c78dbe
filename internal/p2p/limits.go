package p2p

import (
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/link"
)

// Connections.
const (
	maxConnections        = 512
	maxInboundConnections = 384 // so that strangers cannot stop a node from dialling
	maxHandshakes         = 128
	maxPeerConnections    = 8
	maxAddressConnections = 128 // from one IPv4 address or IPv6 /56: many nodes may share a NAT
	addressDialRate       = 64  // new connections each second from one such address
	trimAbove             = 192 // connections; spare ones are then closed
	trimTo                = 160
	trimGrace             = 20 * time.Second

	maxStreams      = 8192
	maxPeerStreams  = 512
	maxLibp2pMemory = 2 << 30 // mostly reserved and unused: each stream books a window of 256 KiB
	maxPeerMemory   = 64 << 20
	maxStreamWindow = 4 << 20

	maxPortAttempts = 16 // to find a port that is free for both TCP and UDP
)

// Staying connected.
const (
	maxKeptValidators = 64 // the rest are dialled on demand
	maxClique         = 32 // neighbours, up to which a message for all goes to each directly
	minPeers          = 8  // with fewer, a node looks for more
	maxRemembered     = 64
	maxKnownAddresses = 8    // for each remembered peer
	maxNeighbours     = 4096 // peers whose score and limits are tracked

	pulseInterval = time.Second
	maxSilence    = 5 * time.Second
	maxDeafness   = 4 * time.Second // for a connected peer to join the gossip

	tendInterval   = 500 * time.Millisecond
	redialInterval = 250 * time.Millisecond
	dialTimeout    = 4 * time.Second // short, as a healed partition waits on a dial's retransmissions
	fallbackDelay  = 300 * time.Millisecond
	relayDelay     = 600 * time.Millisecond
	saveInterval   = 2 * time.Second

	maxLookups       = 8
	lookupTimeout    = 10 * time.Second
	minSearchBackoff = 500 * time.Millisecond
	maxSearchBackoff = 30 * time.Second
)

// Direct messages.
const (
	maxOutboxes      = 1024 * int(link.Lanes)
	maxQueuedFrames  = 4096
	queuedFullFrames = 4 // a queue's bytes, in messages of the lane's largest size
	coalesceBytes    = 32 << 10
	maxQueueWait     = 5 * time.Second // for a connection; then the queue is dropped
	outboxIdle       = time.Minute

	smallFrame    = 64 << 10 // needs no budget, since a stream holds one frame at a time
	budgetFrames  = 8        // a lane's inbound budget, in messages of its largest size
	laneRate      = 64 << 20 // bytes each second from one peer on one lane
	frameCost     = 2 << 10  // bytes charged for each message on top of its size
	transferGrace = 10 * time.Second
	slowestRate   = 128 << 10 // bytes each second, below which a transfer is abandoned
)

// Queries.
const (
	maxQueryBytes  = 1 << 20
	maxAnswerBytes = 16 << 20
	maxPeerAsks    = 64
	maxAsks        = 256       // in each direction
	answerBudget   = 128 << 20 // large answers on their way out
	askDialWait    = 1500 * time.Millisecond
	askTimeout     = time.Minute
)

// Gossip.
const (
	meshLow, meshDegree, meshHigh = 2, 3, 5

	meshBackoff    = 10 * time.Second
	rejoinDelay    = 250 * time.Millisecond // before gossip moves to a peer's other connection
	gossipEnvelope = 64 << 10               // room for gossipsub's own fields

	// Every validator may vote in a step, and one peer may pass on all the votes, of two steps, at once.
	voteBurst   = 2 * epoch.MaxValidators
	smallGossip = 1 << 10  // bytes, which hold a vote
	gossipRate  = 16 << 20 // bytes each second from one peer
	gossipBurst = voteBurst * (smallGossip + frameCost)

	maxUnpublished  = 4096             // own messages that wait to be signed
	maxPeerGossip   = voteBurst        // messages queued for one peer
	maxUnsentBytes  = 64 << 20         // in those
	maxBacklog      = voteBurst + 4096 // messages that wait for their signature to be checked
	maxBacklogBytes = 128 << 20        // in those that are not small
	maxAwaitVerdict = 64               // messages that are being checked, or are with the handler
)

// Penalties.
const (
	cutOffScore   = 10 // each offence adds one
	scoreHalfLife = time.Minute
	cutOffTime    = 2 * time.Minute
	foreignLinger = time.Second // lets the other end learn of the mismatch too
	foreignPause  = 10 * time.Second
)

// Relays.
const (
	wantedRelays    = 2
	maxPlaces       = maxConnections // that a relay gives out
	placeRenewal    = 10 * time.Minute
	placeRetry      = 2 * time.Second
	maxPeerCircuits = 2 * maxKeptValidators
	relayBuffer     = 16 << 10

	maxHoles     = 2                // addresses seen by peers, of those that a host offers for punching
	punchRetry   = 10 * time.Second // a circuit's age at the second try; it doubles for each further one
	circuitGrace = 2 * time.Second  // for a direct connection to prove itself before the circuit is closed
)
