package rpc

import "time"

// Requests. A batch is one request.
const (
	maxRequestBytes   = 5 << 20
	smallRequestBytes = 32 << 10 // needs no budget
	requestBudget     = 48 << 20 // for the rest of all the requests in flight
	maxRequestStep    = 1 << 20  // taken from the budget at a time
	maxResponseBytes  = 32 << 20
	maxBatch          = 1000
	maxInFlight       = 1024
	callTimeout       = 30 * time.Second
	writeTimeout      = 10 * time.Second // for a client to take one response or notification

	maxFeeHistory       = 1024 // blocks; a longer range is cut short, as on Ethereum
	maxPercentiles      = 100
	maxBlocksAtOnce     = 8      // being fetched for one call
	maxPoolListed       = 16_384 // pending transactions of all shards together
	maxStorageSlots     = 1024
	maxLeaps            = 64 // a longer run is cut short
	maxLeapBytes        = 4 << 20
	maxListed           = 40_000 // transactions or receipts given in full for one block
	defaultHistoryPage  = 25
	defaultReceiptWait  = 20 * time.Second
	maxReceiptWait      = 25 * time.Second
	maxRefusalTextBytes = 200 // of a client's own text, when a refusal repeats it
)

// WebSockets.
const (
	maxSocketInFlight      = 128 // its further requests wait unread
	maxSubscriptions       = 4096
	maxSocketSubscriptions = 32
	maxQueuedHeads         = 256 // for one socket; a subscriber further behind is disconnected
	maxAnnounced           = 64  // heads announced at once, by a node that is catching up
	maxWatchedHashes       = 200 // in a subscription to receipts
	pingInterval           = 30 * time.Second
	maxSilence             = 3 * pingInterval
)

// Filters.
const (
	maxFilters       = 4096
	maxClientFilters = 256 // from one IP address
	maxFilterChanges = 1024
	maxFed           = 8192            // new transactions in one poll, give or take a block
	filterLife       = 5 * time.Minute // since it was last polled
)
