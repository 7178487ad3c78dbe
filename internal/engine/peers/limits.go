package peers

import (
	"time"
)

// What one peer can make a node do or keep.
const (
	maxPeers        = 16_384 // that the node remembers anything about
	peerMemory      = time.Minute
	maxJobsPerPeer  = 64 // verifications under way, besides one for each shard
	maxServePerPeer = 8  // answers being read from disk
	maxServing      = 32 // the same, for all peers together

	greetsPerSecond = 10 // statuses that it can ask for
	echoesPerSecond = 10 // unknown ballots, said to be the node's own, that the node checks
	helpsPerSecond  = 32 // quorums sent to it as a straggler, since a short vote asks for one
	// servedBytesPerSecond bounds the answers to one peer. Each counts as servedBytesAtLeast or more.
	servedBytesPerSecond = 32 << 20
	servedBytesAtLeast   = 16 << 10
	maxKeysPerMessage    = 512
)

// Gossip is passed on within a shared allowance, and gossipStakeFactor times as much again, split by stake.
const (
	gossipUnitsPerSecond = 1024 // besides gossipUnitsPerShard for each shard
	gossipUnitsPerShard  = 128
	gossipStakeFactor    = 4
	gossipBurstSeconds   = 2
	gossipUnitBytes      = 1 << 10  // a longer message counts as several
	maxEarlyGossipBytes  = 16 << 10 // of a message that is passed on before the node can judge it
	maxPassedSubjects    = 16_384
	offencePause         = 10 * time.Second
)

// Messages that came early, or need a key proof, are parked.
const (
	maxEarlyHeights       = 3
	maxParkedPerPeer      = 64 // besides four for each shard
	maxParkedBytesPerPeer = 8 << 20
	maxParkedBytes        = 64 << 20
	reservedParkedBytes   = 4 << 10 // for each validator's votes, however much others have parked
	maxParkedTime         = 10 * time.Second
)

// Pacing. Longer waits are multiples of round_time.
const (
	// FirstRetry is the shortest wait for something that may be on its way.
	FirstRetry    = 20 * time.Millisecond
	askKeysEvery  = 100 * time.Millisecond
	statusFanOut  = 16 // peers that get the status on each tick
	maxFetchWidth = 64 // peers asked for one item at once
)
