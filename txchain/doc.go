// Package txchain builds and executes a creation shard's blocks.
//
// A [Block] first credits the next bundles of its shard's inbox, then runs its transactions. A
// transaction is a signed Ethereum transfer from an account of this shard. It must have the
// account's next nonce, and the balance must cover its value and its whole gas limit at its fee cap.
// It pays for its intrinsic gas alone. If the receiver lives in another shard, or is the staking
// address, the transfer becomes a relay. No transaction fails in a block: one that would makes the
// block invalid.
//
// Execution needs only the accounts that the block touches. A storer executes on its whole tree,
// and any other voter on the partial tree of a witness; a missing proof makes the block invalid too.
package txchain
