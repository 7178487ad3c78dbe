package engine

import "time"

// What one peer can make a node do or keep.
const (
	maxPeers        = 16_384 // that the node remembers anything about
	peerMemory      = time.Minute
	maxJobsPerPeer  = 64 // verifications under way, besides one for each shard
	maxServePerPeer = 8  // answers being read from disk
	maxServing      = 32 // the same, for all peers together

	// Gossip is passed on within a shared allowance, and gossipStakeFactor times as much again, split by stake.
	gossipUnitsPerSecond = 1024 // besides gossipUnitsPerShard for each shard
	gossipUnitsPerShard  = 128
	gossipStakeFactor    = 4
	gossipBurstSeconds   = 2
	gossipUnitBytes      = 1 << 10  // a longer message counts as several
	maxEarlyGossipBytes  = 16 << 10 // of a message that is passed on before the node can judge it
	maxPassedSubjects    = 16_384
	offencePause         = 10 * time.Second
	// echoesPerSecond bounds the unknown ballots, said by one validator to be the node's own, that it checks.
	echoesPerSecond = 10
	// servedBytesPerSecond bounds the answers to one peer. Each counts as servedBytesAtLeast or more.
	servedBytesPerSecond = 32 << 20
	servedBytesAtLeast   = 16 << 10
	// helpsPerSecond bounds the quorums sent to one straggler, since a short vote asks for one.
	helpsPerSecond = 32

	// Messages that came early, or need a key proof, are parked.
	maxEarlyHeights       = 3
	maxParkedPerPeer      = 64 // besides four for each shard
	maxParkedBytesPerPeer = 8 << 20
	maxParkedBytes        = 64 << 20
	reservedParkedBytes   = 4 << 10 // for each validator's votes, however much others have parked
	maxParkedTime         = 10 * time.Second
)

// The sizes of messages.
const (
	maxOutline        = 256 // hashes in a proposal; a sub-chain always fits
	maxKeysPerMessage = 512
	maxBlocksPerBatch = 64
	maxLeapsPerBatch  = 64
	maxBatchBytes     = 4 << 20 // after which a batch of blocks or leaps ends
	maxChunkAccounts  = 8192
	maxEchoed         = 16 // ballots in a status
	maxOfferBytes     = 512 << 10
	maxOffer          = 1024 // transactions
)

// What a node keeps for the next blocks.
const (
	maxIndexesAhead    = 2
	maxNextIndexValues = 3        // that an honest node votes for: its marked block, a prevoted one, and nil
	maxCandidateBytes  = 32 << 20 // Caravel proposals of one height
	maxCertifiedRivals = 16       // of one shard
	maxEvidence        = 64
	maxRequests        = 1024
	maxPulls           = 64 // bundles being pulled for one destination
	maxStorerLag       = 8  // beacon heights behind, past which a storer collects no bundles
)

// Transactions on their way to a block.
const (
	maxTaken      = 65_536 // taken from wallets and not yet settled
	maxTakenBytes = 32 << 20
	maxTakenAge   = time.Hour
	maxDropped    = 65_536 // remembered reasons
	maxGapAge     = 10 * time.Minute

	maxQueuedOfferBytes        = 32 << 20
	maxQueuedOfferBytesPerPeer = 4 << 20
	maxQueuedOffersPerPeer     = 1024
	maxAdmitBatch              = 2048 // transactions checked in one job, give or take an offer
)

// Pacing. Longer waits are multiples of round_time.
const (
	maxAlarm         = 10 * time.Second
	statusFanOut     = 16 // peers that get the status on each tick
	questionFanOut   = 64 // validators beyond its neighbours that a node which has just started asks on each tick
	stragglerHelpers = 8  // validators that answer one that is stuck in the last index
	maxFetchWidth    = 64 // peers asked for one item at once
	scanPerEvent     = 256
	firstRetry       = 20 * time.Millisecond
	askKeysEvery     = 100 * time.Millisecond
	leapEpochs       = 2  // behind, from which a node with no history leaps
	fetchStateLag    = 64 // blocks that a shard must have for a new storer to fetch its state in chunks
)
