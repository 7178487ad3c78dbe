// Package relaytx carries coins between shards, exactly once and in order.
//
// A cross-shard transfer debits its sender and emits a [Relay]. One block's relays to one
// destination are a [Bundle]. The block's relay root is a Merkle tree over its bundles, each a
// Merkle tree over relays, so a bundle or a single relay is proved against the hash chain.
//
// When the block is final, every node adds a [Notice] to each destination's [Inbox], which is part
// of the beacon state. Notices are in one order, by [Position]. A block of the destination applies
// the next whole bundles in that order, and its hash block records the cursor: the position of the
// last. The beacon checks that it skipped none and repeated none, so there is no lock and no spent set.
//
// While a destination's inbox is long, leaders hold back transfers to it, and nothing else.
//
// The beacon is relay shard n-1: staking operations flow in, and payouts out.
package relaytx
