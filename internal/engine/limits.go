package engine

import "time"

// What one peer can make a node do or keep.
const (
	maxPeers        = 16_384 // that the node remembers anything about
	peerMemory      = time.Minute
	maxJobsPerPeer  = 64 // verifications under way, besides one for each shard
	maxServePerPeer = 8  // answers being read from disk
	maxServing      = 32 // the same, for all peers together

	// A validator's gossip is passed on at this rate, besides gossipPerShard for each shard.
	gossipPerSecond = 500
	gossipPerShard  = 50
	gossipUnitBytes = 16 << 10 // a longer message counts as several
	// echoesPerSecond bounds the unknown ballots, said by one validator to be the node's own, that it checks.
	echoesPerSecond = 10
	// servedBytesPerSecond bounds the answers to one peer. Each counts as servedBytesAtLeast or more.
	servedBytesPerSecond = 32 << 20
	servedBytesAtLeast   = 16 << 10
	stragglerHelpBytes   = 1 << 20 // what a quorum for a straggler counts as, since a short vote asks for it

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
	stragglerHelpers = 8  // validators that answer one that is stuck in the last index
	scanPerEvent     = 256
	firstRetry       = 20 * time.Millisecond
	askKeysEvery     = 100 * time.Millisecond
	leapEpochs       = 2  // behind, from which a node with no history leaps
	fetchStateLag    = 64 // blocks that a shard must have for a new storer to fetch its state in chunks
)
