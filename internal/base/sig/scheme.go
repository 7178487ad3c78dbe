// Package sig is the validators' cryptography: aggregated BLS signatures and a VRF.
//
// A node always runs [Real]. The interfaces exist so that the simulator can put a cheap
// stand-in of its own in that place.
package sig

import "github.com/ethereum/go-ethereum/common"

// Signature is a compressed BLS12-381 signature, single or aggregated.
type Signature [96]byte

// Proof is a VRF proof.
type Proof [80]byte

// Pair is the public half of one epoch's keys.
type Pair struct {
	BLS [48]byte
	VRF [32]byte
}

// Scheme makes keys and combines signatures. It and its keys are safe for concurrent use.
type Scheme interface {
	// Derive returns the secret keys that a seed stands for.
	Derive(seed [32]byte) Signer
	// Admit checks that each pair is well formed and that possession[i] proves possession of
	// pairs[i]. It checks them as one batch, and fails if any is bad.
	Admit(pairs []Pair, possession []Signature) ([]Key, error)
	// Aggregate combines signatures of one message.
	Aggregate(signatures []Signature) (Signature, error)
	// VerifyAggregate reports whether exactly these keys, at least one, signed the message.
	VerifyAggregate(keys []Key, message []byte, signature Signature) bool
	// Output returns the output that a VRF proof claims, without checking the proof.
	Output(proof Proof) (output common.Hash, wellFormed bool)
}

// Signer is the secret half of one epoch's keys. Its results are deterministic.
type Signer interface {
	Public() Pair
	// Possession returns the proof of possession of the BLS key.
	Possession() Signature
	Sign(message []byte) Signature
	// Prove evaluates the VRF.
	Prove(input []byte) (Proof, common.Hash)
	// Erase overwrites the secrets. Nothing may use the signer during or after the call.
	Erase()
}

// Key is a pair that a [Scheme] has admitted.
type Key interface {
	Verify(message []byte, signature Signature) bool
	// VerifyProof checks a VRF proof and returns its output.
	VerifyProof(input []byte, proof Proof) (output common.Hash, ok bool)
}
