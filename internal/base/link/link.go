// Package link is the network as the engine sees it. Package p2p provides it over libp2p,
// and the simulator over a seeded queue.
package link

import (
	"encoding/hex"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
)

// Peer is a node's network identity: its Ed25519 public key.
type Peer [32]byte

// String returns a prefix that is long enough for logs.
func (p Peer) String() string { return hex.EncodeToString(p[:4]) }

// MarshalText writes the whole key in hexadecimal.
func (p Peer) MarshalText() ([]byte, error) { return hexutil.Bytes(p[:]).MarshalText() }

// UnmarshalText is the inverse of MarshalText.
func (p *Peer) UnmarshalText(text []byte) error {
	return hexutil.UnmarshalFixedText("peer key", text, p[:])
}

// Lane is a class of direct traffic. Each has its own queues at both ends, so a blocked one holds up
// no other. On the way to one peer they share a connection, in which [Consensus] waits for about [LaneWait].
type Lane uint8

// The lanes, most urgent first.
const (
	Consensus    Lane = iota // votes, certificates, requests and status; gossip counts as this
	Data                     // bodies, bundles, key proofs and final blocks
	Transactions             // batches of transactions and the verdicts on them
	Approvals                // of plans; the first release lacks this lane, and so never sees one
	Lanes                    // the number of lanes
)

// LaneWait is how much of a connection's time the other lanes may take ahead of a [Consensus] message.
// It is more as a burst begins on a slow link, and has no bound towards a node too old to pace.
const LaneWait = 200 * time.Millisecond

// A node stays connected to some validators, and dials any other when it has a message for it.
const (
	// Neighbours is how many it stays connected to: half on each side of its own key, or all if there are no more.
	Neighbours = 128
	// SpareConnections is how many others it keeps open, of those last used.
	SpareConnections = 160
)

// MaxBytes is the size limit of one message on the lane.
func (l Lane) MaxBytes() int {
	return [Lanes]int{Consensus: 1 << 20, Data: 16 << 20, Transactions: 1 << 20, Approvals: 64 << 10}[l]
}

// Topic is a gossip topic: a shard's number, or [Beacon].
type Topic uint16

// Beacon is Caravel's topic.
const Beacon Topic = 256

// Packet is a message from a peer. The network has authenticated From and Origin.
type Packet struct {
	From   Peer // the neighbour that handed it over
	Origin Peer // its author, which for a direct message is From
	Lane   Lane
	Gossip bool
	Data   []byte // never modified
}

// Verdict says what the network does with a gossiped packet.
type Verdict uint8

// The verdicts.
const (
	Keep   Verdict = iota // stale or of no use to others: do not pass it on
	PassOn                // forward it to the topic's mesh
	Reject                // no honest node would have passed it on
)

// Network sends without blocking, and may lose, repeat or reorder anything.
type Network interface {
	// Send queues a message for one peer, dialling it if need be.
	Send(to Peer, lane Lane, data []byte)
	// Gossip publishes a new message, even if the same bytes were published before.
	// The publisher does not receive it. Those who need not pass it on may get it as a direct message.
	Gossip(topic Topic, data []byte)
	// Peers returns the connected peers, in ascending order.
	Peers() []Peer
	// Prefer names the validators, to which connections are made and kept before any others.
	Prefer(peers []Peer)
	// Penalise counts provably invalid data against a peer. One that keeps at it is cut off.
	Penalise(peer Peer, cause error)
}
