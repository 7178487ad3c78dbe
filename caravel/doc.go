// Package caravel is the beacon's consensus: one [Machine] decides one height.
//
// A machine does no I/O and reads no clock. Its caller verifies proposals and quorums, feeds them in
// with the time, and performs the effects that come back, in order.
//
// # Rules
//
// A height runs in indexes 1, 2, and so on. A node leaves an index only on a NextIndex quorum: one
// of any index j, not below its own, takes it to j+1, with that quorum's block as its marked block.
// Nil is open in index 1, and in index i once the node has seen a NextIndex quorum for nil of i-1.
// On the clock of each index:
//
//   - At 0 it proposes, once, if it has a seat: a new block if nil is open, else the marked block.
//     It does not once it has seen a better priority, or a crowd of votes.
//   - At 2λ it prevotes, once, and never after a NextIndex vote: if nil is open, for the best valid
//     proposal, or the first to come; else for the marked block.
//   - Until its first NextIndex vote it precommits, once, for a block with a prevote quorum in this
//     index. There is no nil precommit.
//   - At 4λ it votes NextIndex: for the block that it precommitted; else for nil if nil is open;
//     else for the marked block.
//   - After that it also votes NextIndex for a block with a prevote quorum in this index, and for
//     nil if nil is open and it has not precommitted.
//   - At any time it commits on a precommit quorum of any index.
//
// Index 1 seldom takes 2λ. A proposer with no work yet sends its priority ahead as a bid, and a node
// prevotes as soon as it holds the best bidder's block and a better bid would have come. See [Pace].
//
// It prevotes and precommits only for a block that it holds and has validated. It follows the rules
// whether or not it wins a seat. While it is stuck it re-sends its votes and every quorum that it
// holds of this index and the last.
//
// # Why there is no fork
//
// If a block has a precommit quorum in index i, then more than a third of the stake is honest and
// precommitted it, and so never votes NextIndex for nil in i. No other block has a prevote quorum in
// i. A node that has not precommitted may still vote NextIndex for its marked block, but those that
// have do not, so the decided block is the only value with a NextIndex quorum. In i+1 nil is closed
// and every honest node marks that block, and the same holds in each later index.
package caravel
