package query

import "time"

// What one call may ask for.
const (
	MaxAccounts     = 1000
	MaxTransactions = 1000
	MaxHistoryPage  = 100
	// Of one shard's mempool, so many transactions and bytes are listed at most.
	MaxPoolListed = 8192
	maxPoolBytes  = 4 << 20
)

// Asking.
const (
	hedgeAfter   = 100 * time.Millisecond // of silence, the next storer is asked too
	askTimeout   = 5 * time.Second        // for one storer
	maxAsked     = 16                     // storers of one shard, for one question
	maxWitnesses = 4                      // storers of one shard asked at once for what cannot be proved
	// witnessGrace is how long the other witnesses have, once one of each shard has answered.
	witnessGrace    = 500 * time.Millisecond
	demotedGrace    = 20 * time.Millisecond // the same, if they are all demoted
	maxShardsAtOnce = 16
	// A storer that was slow, failed or lied is asked last for this long.
	demotionTime = 10 * time.Second
	maxDemoted   = 1024
)

// Answering.
const (
	maxCatchUp       = 3 * time.Second // that a storer waits to reach the asker's height
	maxHeightsBehind = 16              // past which it does not wait
	maxReading       = 8               // answers being read from disk and proved
	maxHistoryBlocks = 128             // read for one page, give or take the relays that they wait for
	maxDeliveryScan  = 1024            // beacon blocks searched for the one that delivered a relay
	recoverBatch     = 64              // senders recovered in one turn, so that a flood does not hold up one wallet
)

// Reading from the archive.
const (
	maxArchiveReads    = 32               // blocks being read at once
	archiveReadAhead   = 8                // blocks of a page of history
	archiveTimeout     = 15 * time.Second // for one block
	pageTime           = maxCatchUp / 2   // after which a page ends as soon as it can
	cachedArchiveBytes = 16 << 20
)

// A census of the archive.
const (
	censusSegments      = 12 // in all, but at least one of each shard
	censusShardSegments = 4
	censusAtOnce        = 4                // a keeper serves only so many requests of one peer at a time
	censusPatience      = 20 * time.Second // of one call
	censusRest          = time.Second
	// Censuses download censusBytesPerSecond in the long run, and may be censusCredit ahead of that.
	censusBytesPerSecond = 256 << 10
	censusCredit         = 5 * time.Minute
)

// Caches, in entries.
const (
	cachedTxBlocks  = 32
	cachedTips      = 512 // tx blocks
	maxArrivals     = 4096
	cachedReceipts  = 4096
	cachedSubmitted = 16_384
)
