// Package rbft certifies blocks, in the creation shards and the combining shard alike.
// One [Machine] is one node's part in finding the next block of one shard, on one parent in one epoch.
//
// A machine does no I/O and reads no clock. Its caller verifies proposals and certificates, feeds
// them in with the time, and performs the effects that come back, in order.
//
// # Rules
//
//  1. Propose. A round's leader gossips its hash block, and sends the data to those whom it asks to vote.
//  2. Vote. Such a member executes the block, writes its data to disk, and sends the leader its vote.
//     The leader gossips the hash block with the certificate.
//
// In protocol 1 members win their seats by private draws, and a prepare certificate comes before that vote.
//
// A certificate means that a block is valid and that its data is held, never that it is the only one:
// the beacon picks. So a committee needs just one honest signer, votes are never evidence, and a member
// votes for one block in each round.
//
// Rounds keep their order. A member votes only in the latest few, not before a round's leader may step in,
// and leaves an earlier proposal that it has seen a round's time. In protocol 1 it votes in any that is due.
//
// Rounds open by the clock, so there is no view change. A leader holds back while another proposal is
// making progress, for two rounds at most besides its own time executing, and passes on a certified block in place of a rival. The
// next round's leader is the backup: it steps in when work has waited a quarter of a round unproposed.
// A node that has itself been slow lately waits longer in each case.
package rbft
