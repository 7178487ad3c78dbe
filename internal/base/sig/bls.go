//go:build cgo

package sig

import (
	"crypto/rand"
	"errors"
	"fmt"

	blst "github.com/supranational/blst/bindings/go"
)

// blst's own Verify and Aggregate functions start goroutines. This file uses the pairing
// contexts and point additions beneath them, which do not.

var (
	signatureSuite  = []byte("BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_")
	possessionSuite = []byte("BLS_POP_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_")

	errPossession = errors.New("a proof of possession does not hold")
)

const (
	blstSuccess = 0
	// weightBits bounds the chance that a batch with a bad proof passes, at 2^-weightBits.
	weightBits = 128
)

func (s *signer) Sign(message []byte) Signature { return s.sign(signatureSuite, message) }

func (s *signer) sign(suite, message []byte) Signature {
	return Signature(new(blst.P2Affine).Sign(s.bls, message, suite).Compress())
}

// Aggregate leaves the subgroup check to whoever verifies the sum, which is all that is trusted.
func (scheme) Aggregate(signatures []Signature) (Signature, error) {
	if len(signatures) == 0 {
		return Signature{}, errors.New("no signatures to aggregate")
	}
	var (
		sum   blst.P2
		point blst.P2Affine
	)
	for i := range signatures {
		if point.Uncompress(signatures[i][:]) == nil {
			return Signature{}, fmt.Errorf("signature %d is malformed", i)
		}
		sum.AddAssign(&point)
	}
	return Signature(sum.Compress()), nil
}

func (scheme) VerifyAggregate(keys []Key, message []byte, signature Signature) bool {
	var sum blst.P1
	for _, k := range keys {
		admitted, ok := k.(*key)
		if !ok {
			return false
		}
		sum.AddAssign(&admitted.bls)
	}
	return verify(sum.ToAffine(), message, signature)
}

func (k *key) Verify(message []byte, signature Signature) bool {
	return verify(&k.bls, message, signature)
}

// verify takes a key in the subgroup. blst refuses the identity, which is also the sum of no keys.
func verify(public *blst.P1Affine, message []byte, signature Signature) bool {
	point, ok := signature.point()
	if !ok {
		return false
	}
	pairing := blst.PairingCtx(true, signatureSuite)
	return blst.PairingAggregatePkInG1(pairing, public, false, point, false, message) == blstSuccess && holds(pairing)
}

// publicPoint decodes a key, and reports whether it is in the subgroup and not the identity.
func publicPoint(encoded [48]byte) (point blst.P1Affine, ok bool) {
	ok = point.Uncompress(encoded[:]) != nil && point.KeyValidate()
	return point, ok
}

// point decodes s, and reports whether it is in the subgroup.
func (s Signature) point() (*blst.P2Affine, bool) {
	point := new(blst.P2Affine).Uncompress(s[:])
	return point, point != nil && point.InG2()
}

func holds(pairing blst.Pairing) bool {
	blst.PairingCommit(pairing)
	return blst.PairingFinalVerify(pairing)
}

// possessionBatch checks many proofs with one final exponentiation. Each has a secret random
// weight, so that errors in two proofs cannot cancel.
type possessionBatch struct{ pairing blst.Pairing }

func newPossessionBatch() possessionBatch {
	return possessionBatch{blst.PairingCtx(true, possessionSuite)}
}

// add takes a validated key with its encoding, and reports whether the proof is well formed.
func (b possessionBatch) add(public *blst.P1Affine, encoded [48]byte, proof Signature) bool {
	point, ok := proof.point()
	if !ok {
		return false
	}
	var random [blst.BLST_SCALAR_BYTES]byte
	_, _ = rand.Read(random[:weightBits/8]) // never fails
	weight := new(blst.Scalar).FromLEndian(random[:])
	return weight != nil &&
		blst.PairingMulNAggregatePkInG1(b.pairing, public, false, point, false, weight, weightBits, encoded[:]) == blstSuccess
}
