// Package epoch decides who votes: the validators' registry, the tables frozen from it, and the
// shares dealt from a table.
//
// # Epochs
//
// The first beacon block at or after epoch_time, and at least min_epoch_blocks into the epoch,
// closes it. That block's seed deals the next epoch's shares, and it freezes the [Table] of the
// epoch after that. So stakes and keys are fixed before the seed that draws on them can be known,
// and a new storer has a whole epoch in which to fetch its shard.
//
// # Staking
//
// An [Operation] is an ordinary transaction to [StakingAddress]. It reaches the [Registry] as a
// relay, and one that is refused is refunded. Withdrawn stake stays slashable until evidence has
// expired for the last epoch in which it voted. Fees, slashed coins and a subsidy are shared out at
// the close of each epoch. A double signer is slashed once and expelled. Nothing empties the senate.
//
// # Requests
//
// A node speaks for itself in a [Request], signed by its network key: it is present, or here is its
// next key root. A validator that neither signs a commit certificate nor says that it is present
// for a whole epoch is set offline, until it does say so. So is a senate validator with no keys for
// the next table, until it renews them.
package epoch
