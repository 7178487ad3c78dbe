//go:build cgo

package sig

import (
	"github.com/ethereum/go-ethereum/common"
	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519/extra/ecvrf"
)

func (s *signer) Prove(input []byte) (Proof, common.Hash) {
	proof := Proof(ecvrf.Prove(s.vrf, input))
	output, _ := scheme{}.Output(proof) // our own proof is well formed
	return proof, output
}

// Output returns the first half of what RFC 9381 calls beta.
func (scheme) Output(proof Proof) (common.Hash, bool) {
	beta, err := ecvrf.ProofToHash(proof[:])
	if err != nil {
		return common.Hash{}, false
	}
	return common.Hash(beta), true
}

func (k *key) VerifyProof(input []byte, proof Proof) (common.Hash, bool) {
	ok, beta := ecvrf.Verify(k.vrf[:], proof[:], input)
	if !ok {
		return common.Hash{}, false
	}
	return common.Hash(beta), true
}

// validVRFKey refuses a key of small order, whose owner would know its outputs for every input.
func validVRFKey(encoded curve.CompressedEdwardsY) bool {
	if !encoded.IsCanonicalVartime() {
		return false
	}
	point, err := curve.NewEdwardsPoint().SetCompressedY(&encoded)
	return err == nil && !point.IsSmallOrder()
}
