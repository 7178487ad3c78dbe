// Package client is a light client: it proves balances and transfers, and trusts no node.
//
// # What it trusts
//
// Its root of trust is the genesis file, a checkpoint, or the state that it saved. The block that
// closes an epoch commits to the next epoch's validators, so from that root the client leaps from
// epoch to epoch, checking one quorum's signature for each, and then checks the head. Every result is
// proved against such a head. A node can refuse to answer, and can deny knowing a transaction;
// it cannot make the client believe anything false.
//
// A head must be fresh: its timestamp is within 3 × (heartbeat + 4 × lambda) + max_clock_skew of
// [Config.Now]. The client never goes back to a lower head, and a failed call leaves it where it was.
//
// Signatures count only in the client's own epoch. A block of an earlier one is reached by parent
// hashes from the block that closed it, or from the checkpoint, so keys that leak after the client has
// passed their epoch cannot forge an old transfer.
//
// # How old a root may be
//
// Validators' stake stays bonded until withdrawal_epochs epochs have closed, their own included. That
// is no guarantee of a penalty: a quorum that signs a false header at an index which the network
// never used commits no offence. Once the bond has ended they have nothing at stake at all.
// A root therefore expires (withdrawal_epochs - 1) × epoch_time after the earliest
// moment at which its epoch can have closed: the later of its block's timestamp, and epoch_time after
// the epoch opened. See [Client.Expires]. From then on the client fails with [ErrExpired], unless
// [Config.AcceptExpired] is set. Each fresh head becomes the new root.
//
// The genesis file is accepted at any age. With it, as with any expired root, safety rests on honest
// validators having erased each epoch's keys when it closed, as their nodes do, and no longer on stake.
package client
