package p2p

import (
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
)

// Connections.
const (
	maxConnections        = 512
	maxInboundConnections = 384 // so that strangers cannot stop a node from dialling
	maxHandshakes         = 128 // inbound ones under way
	maxPeerConnections    = 16  // with dials under way, of which the swarm makes 8, so that the peer can dial in meanwhile
	maxAddressConnections = 128 // from one IPv4 address or IPv6 /56: many nodes may share a NAT
	addressDialRate       = 64  // new connections each second from one such address

	trimAbove     = 320 // connections; spare ones are then closed
	trimTo        = link.Neighbours + link.SpareConnections
	trimGrace     = 20 * time.Second // for a newcomer to find other peers
	crowdedAbove  = 352              // connections, past which there is no grace; it is below the inbound limit
	followerShare = 64               // spare connections that validators cannot take from other nodes

	maxStreams      = 8192
	maxPeerStreams  = 512
	maxLibp2pMemory = 2 << 30   // mostly reserved and unused: each stream books a window of 256 KiB
	maxPeerMemory   = 160 << 20 // windows grow into half of it, and the rest holds those of maxPeerCircuits
	maxStreamWindow = 4 << 20   // unread bytes of a stream over TCP

	maxPortAttempts = 16 // to find a port that is free for both TCP and UDP
)

// Staying connected.
const (
	maxKeptValidators = link.Neighbours / 2 // that a host dials, where there are too many to keep all
	maxClique         = 256                 // connections; with more, some nodes may soon find no room here, and need the mesh
	minPeers          = 8                   // with fewer, a node looks for more
	maxRemembered     = 64                  // peers, for the next start
	maxKnownAddresses = 8                   // for each remembered peer, and each validator
	maxNeighbours     = 4096                // peers whose score and limits are tracked

	keepaliveInterval = time.Second
	maxSilence        = 5 * time.Second // closes a connection
	movedSilence      = 2 * time.Second // closes one whose peer has connected from another IP address
	maxDeafness       = 4 * time.Second // for a connected peer to join the gossip

	tendInterval   = 500 * time.Millisecond
	redialInterval = 250 * time.Millisecond // between dials of a peer for which a message waits
	dialTimeout    = 4 * time.Second        // short, as a healed partition waits on a dial's retransmissions
	fallbackDelay  = 300 * time.Millisecond // before the second transport is tried
	circuitDelay   = 600 * time.Millisecond
	quicSlots      = 2 // of a dial's first addresses
	saveInterval   = 2 * time.Second

	maxLookups       = 8 // in Kademlia, at once
	lookupTimeout    = 10 * time.Second
	minSearchBackoff = 500 * time.Millisecond
	maxSearchBackoff = 30 * time.Second
)

// Host names.
const (
	maxNames       = maxConnections // whose last answer is kept
	maxNameQueries = maxNames       // under way
	nameSharing    = redialInterval / 2
	nameWait       = time.Second      // for an answer, before a dial goes on without it
	nameTimeout    = 30 * time.Second // resolv.conf's default gives each of three servers two tries of 5 s
)

// Backing off.
const (
	maxPatience    = time.Minute // to which maxSilence and maxDeafness may stretch
	strainFactor   = 10          // times that a message may wait for a core, between two hosts' handlers
	strainHalfLife = 30 * time.Second
	lapseHalfLife  = 5 * time.Minute
	maxDoublings   = 4

	absenceShare    = 8           // a peer is dialled again after this part of its absence so far
	maxRedialWait   = dialTimeout // so a peer that drops all packets is always being dialled, and queries to it fail at once
	minCrowdedPause = time.Minute // before a peer that had no room is dialled again; it doubles each time
	maxCrowdedPause = time.Hour
)

// Direct messages.
const (
	maxOutboxes      = 1024 * int(link.Lanes) // queues, one for each peer and lane
	maxQueuedFrames  = 4096
	queuedFullFrames = 4               // a queue's bytes, in messages of the lane's largest size
	coalesceBytes    = 32 << 10        // gathered into one write
	maxQueueWait     = 5 * time.Second // for a connection; then the queue is dropped
	outboxIdle       = time.Minute

	smallFrame    = 64 << 10 // needs no budget, since a stream holds one frame at a time
	budgetFrames  = 8        // a lane's inbound budget, in messages of its largest size
	laneRate      = 64 << 20 // bytes each second from one peer on one lane
	frameCost     = 2 << 10  // bytes charged for each message on top of its size
	transferGrace = 10 * time.Second
	slowestRate   = 128 << 10 // bytes each second, below which a transfer is abandoned
)

// Pacing.
const (
	leastMarked    = 16 << 10                     // bytes that are worth a mark
	minWindow      = marksPerWindow * leastMarked // so that a full window always has a mark in it
	firstWindow    = 128 << 10                    // a second of the slowest link
	maxWindow      = 2 * maxStreamWindow
	marksPerWindow = 4
	burstGap       = 25 * time.Millisecond // with nothing to write, after which the window is firstWindow at most
	gaugeInterval  = 10 * time.Second      // routes change, and clocks drift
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
	meshLow, meshDegree, meshHigh = 2, 3, 5 // peers that a message is passed on to

	meshBackoff    = 10 * time.Second       // before rejoining a peer's mesh
	rejoinDelay    = 250 * time.Millisecond // before gossip moves to a peer's other connection
	gossipEnvelope = 64 << 10               // room for gossipsub's own fields
	afarMemory     = 2 * maxSearchBackoff   // for which a validator that was heard through others counts as up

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
	foreignLinger = time.Second      // lets the other end learn of the mismatch too
	foreignPause  = 10 * time.Second // before a node of another network is dialled again
)

// Circuits, and their carriers.
const (
	wantedCarriers  = 2
	maxPlaces       = maxConnections // that a carrier gives out
	placeRenewal    = 10 * time.Minute
	placeRetry      = 2 * time.Second
	maxPeerCircuits = trimAbove // a node may have all its connections through one carrier
	circuitBuffer   = 16 << 10  // for each direction of a circuit

	maxHoles     = 2                // addresses seen by peers, of those that a host offers for punching
	punchRetry   = 10 * time.Second // a circuit's age at the second try; it doubles for each further one
	circuitGrace = 2 * time.Second  // for a direct connection to prove itself before the circuit is closed
)
