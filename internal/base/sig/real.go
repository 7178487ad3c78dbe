//go:build cgo

package sig

import (
	"crypto/sha256"
	"fmt"
	"sync"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	blst "github.com/supranational/blst/bindings/go"
)

// Real is BLS12-381 in the proof-of-possession suite, with keys in G1, and the VRF
// ECVRF-EDWARDS25519-SHA512-ELL2 of RFC 9381. It does all its work on the caller's goroutine.
var Real Scheme = scheme{}

type scheme struct{}

type signer struct {
	bls        *blst.SecretKey
	vrf        ed25519.PrivateKey
	public     Pair
	possession func() Signature
}

type key struct {
	bls blst.P1Affine // in the subgroup, and not the identity
	vrf [32]byte
}

func (scheme) Derive(seed [32]byte) Signer {
	const vrfTag = "dbscp/vrf-key\x00"
	var preimage [len(vrfTag) + len(seed)]byte
	copy(preimage[copy(preimage[:], vrfTag):], seed[:])
	vrfSeed := sha256.Sum256(preimage[:])

	s := newSigner(blst.KeyGen(seed[:]), ed25519.NewKeyFromSeed(vrfSeed[:]))
	clear(seed[:])
	clear(preimage[:])
	clear(vrfSeed[:])
	return s
}

func newSigner(bls *blst.SecretKey, vrf ed25519.PrivateKey) *signer {
	s := &signer{bls: bls, vrf: vrf, public: Pair{
		BLS: [48]byte(new(blst.P1Affine).From(bls).Compress()),
		VRF: [32]byte(vrf[ed25519.SeedSize:]),
	}}
	s.possession = sync.OnceValue(func() Signature { return s.sign(possessionSuite, s.public.BLS[:]) })
	return s
}

func (s *signer) Public() Pair { return s.public }

func (s *signer) Possession() Signature { return s.possession() }

func (s *signer) Erase() {
	s.bls.Zeroize()
	clear(s.vrf)
}

func (scheme) Admit(pairs []Pair, possession []Signature) ([]Key, error) {
	if len(pairs) != len(possession) {
		return nil, fmt.Errorf("%d pairs of keys have %d proofs of possession", len(pairs), len(possession))
	}
	if len(pairs) == 0 {
		return nil, nil
	}
	keys := make([]Key, len(pairs))
	batch := newPossessionBatch()
	for i, pair := range pairs {
		point, ok := publicPoint(pair.BLS)
		if !ok {
			return nil, fmt.Errorf("pair %d has a malformed BLS key", i)
		}
		if !validVRFKey(pair.VRF) {
			return nil, fmt.Errorf("pair %d has a malformed VRF key", i)
		}
		if !batch.add(&point, pair.BLS, possession[i]) {
			return nil, fmt.Errorf("pair %d has a malformed proof of possession", i)
		}
		keys[i] = &key{point, pair.VRF}
	}
	if !holds(batch.pairing) {
		return nil, errPossession
	}
	return keys, nil
}
