// Package transfer reads, checks and makes signed Ethereum transfers: types 0 (with EIP-155
// replay protection), 1 and 2.
//
// A transfer is checked in two steps, and each step has its own type. [Rules.Parse] applies every
// rule that needs neither state nor curve arithmetic and gives a [Parsed]. [Parsed.Recover], or
// [CheckAll] for many at once, proves the sender and gives a [Tx].
//
// Only the canonical encoding is accepted, so a transfer has one hash. There is no virtual
// machine: data is a memo, and the gas charged is the intrinsic gas.
package transfer
