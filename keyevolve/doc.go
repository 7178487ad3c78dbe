// Package keyevolve gives a validator new keys every epoch under one fixed public key, so that
// a thief who takes its secret cannot sign for the past.
//
//   - The public key is a [Root]: the Merkle root over one pair of BLS and VRF public keys for each
//     of a run of epochs.
//   - The [Secret] is one link of a hash chain. A link gives its epoch's keys and the next link,
//     and nothing gives the link before. [Secret.Advance] overwrites it.
//   - A [Proof] shows that a pair is the validator's. It holds only at the leaf of its own epoch,
//     and needs no consensus: anyone may pass it on.
//
// The past is safe only once every older copy is gone. The caller erases the seed, the signers of
// closed epochs and old encodings of the secret, on disk too.
package keyevolve
