// Package shard decides who does what: where an account lives, who stores a shard, who votes in
// it and who leads it. Every function gives the same result on every machine.
//
// A network has n shards: the creation shards 0 to n-2, which hold accounts, and the combining
// shard n-1. Below, H is SHA-256 read as a big-endian integer.
//
//   - Accounts. An account lives in shard H(address) mod (n-1): [Count.Of].
//   - Storers. A validator stores its own account's shard. Where a shard has too few storers, or
//     they hold less than half an even share of the stake, the least loaded validators are added,
//     and stay: [AssignStorers].
//   - Shares. Each epoch the stake is cut into equal shares, and share j of a validator votes in
//     shard H(seed ‖ address ‖ j) mod n. A remainder is drawn for, so that small validators keep
//     their weight: [DealShares].
//   - Leader. A round's seed picks one unit of weight, and its owner leads: [Leader].
//   - Committee. A member's VRF output wins it a binomial number of seats, so splitting a stake
//     gains nothing: [Seats]. More than two thirds of the expected seats are a [Quorum].
//   - Seeds. A shard starts each epoch from [FirstSeed]. A round with a final block takes its seed
//     from its leader's VRF, and any other round takes [SkippedSeed]. No seed depends on a block's
//     contents.
package shard
