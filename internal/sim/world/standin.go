package world

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"sync"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/sig"
)

// StandIn returns a cheap signature scheme for one world. A signature is a hash keyed by a secret, and
// an aggregate is a sum of them. To verify, the scheme looks the secret up in a registry that nothing
// else can read. So only a [sig.Signer] can sign, and nothing outside the process can verify.
func StandIn() sig.Scheme { return &standIn{secrets: map[sig.Pair]secret{}} }

type standIn struct {
	mu      sync.Mutex
	secrets map[sig.Pair]secret
}

// secret is short enough that a keyed hash is one block of SHA-256. It is also the admitted key.
type secret [16]byte

// The purposes of a keyed hash.
const (
	forPublicKey = iota
	forPossession
	forSignature
	forProof
)

var errMalformed = errors.New("a key or signature is malformed")

func (s secret) hash(purpose byte, digest common.Hash) common.Hash {
	var preimage [len(s) + 1 + len(digest)]byte
	preimage[copy(preimage[:], s[:])] = purpose
	copy(preimage[len(s)+1:], digest[:])
	return sha256.Sum256(preimage[:])
}

func (s secret) sign(purpose byte, digest common.Hash) (signature sig.Signature) {
	hash := s.hash(purpose, digest)
	copy(signature[:], hash[:])
	return signature
}

func (s secret) prove(input []byte) (proof sig.Proof, output common.Hash) {
	output = s.hash(forProof, sha256.Sum256(input))
	copy(proof[:], output[:])
	return proof, output
}

func (s secret) Verify(message []byte, signature sig.Signature) bool {
	return signature == s.sign(forSignature, sha256.Sum256(message))
}

func (s secret) VerifyProof(input []byte, proof sig.Proof) (common.Hash, bool) {
	genuine, output := s.prove(input)
	return output, proof == genuine
}

func (c *standIn) Derive(seed [32]byte) sig.Signer {
	s := &signer{secret: new(secret(seed[:]))}
	s.public.VRF = s.secret.hash(forPublicKey, common.Hash{})
	c.mu.Lock()
	defer c.mu.Unlock()
	c.secrets[s.public] = *s.secret
	return s
}

func (c *standIn) Admit(pairs []sig.Pair, possession []sig.Signature) ([]sig.Key, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	keys := make([]sig.Key, len(pairs))
	for i, pair := range pairs {
		s, known := c.secrets[pair]
		if !known || len(possession) != len(pairs) || possession[i] != s.sign(forPossession, common.Hash{}) {
			return nil, errMalformed
		}
		keys[i] = s
	}
	return keys, nil
}

func (*standIn) Aggregate(signatures []sig.Signature) (sum sig.Signature, err error) {
	if len(signatures) == 0 {
		return sum, errMalformed
	}
	for i := range signatures {
		if !isZero(signatures[i][common.HashLength:]) {
			return sum, errMalformed
		}
		add(&sum, common.Hash(signatures[i][:]))
	}
	return sum, nil
}

func (*standIn) VerifyAggregate(keys []sig.Key, message []byte, signature sig.Signature) bool {
	var sum sig.Signature
	digest := sha256.Sum256(message)
	for _, key := range keys {
		add(&sum, key.(secret).hash(forSignature, digest))
	}
	return len(keys) > 0 && sum == signature
}

func (*standIn) Output(proof sig.Proof) (common.Hash, bool) {
	return common.Hash(proof[:]), isZero(proof[common.HashLength:])
}

func add(sum *sig.Signature, term common.Hash) {
	for i := 0; i < len(term); i += 8 {
		binary.LittleEndian.PutUint64(sum[i:], binary.LittleEndian.Uint64(sum[i:])+binary.LittleEndian.Uint64(term[i:]))
	}
}

func isZero(padding []byte) bool {
	var zeros sig.Signature
	return string(padding) == string(zeros[:len(padding)])
}

// signer panics if it is used once erased.
type signer struct {
	secret *secret
	public sig.Pair
}

func (s *signer) Public() sig.Pair          { return s.public }
func (s *signer) Possession() sig.Signature { return s.secret.sign(forPossession, common.Hash{}) }
func (s *signer) Erase()                    { s.secret = nil }

func (s *signer) Sign(message []byte) sig.Signature {
	return s.secret.sign(forSignature, sha256.Sum256(message))
}

func (s *signer) Prove(input []byte) (sig.Proof, common.Hash) { return s.secret.prove(input) }
