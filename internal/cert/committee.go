// Package cert counts votes into certificates, and checks certificates.
//
// RBFT and Caravel share it. A [Committee] says who may vote with what weight, a [Tally] collects
// votes for one statement, and a [Keyring] holds the keys that an epoch's members have revealed.
// A quorum is always a matter of weight, counted against the whole table.
package cert

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/shard"
)

// Vote is one member's signature of a statement.
type Vote struct {
	Member    Member
	Draw      *sig.Proof `rlp:"nil"` // the proof of its seats, in a drawn committee
	Signature sig.Signature
}

// Certificate is a quorum's aggregated signature of a statement.
type Certificate struct {
	Signers   Bitmap
	Draws     []sig.Proof // one for each signer, in a drawn committee
	Signature sig.Signature
}

// Committee is those who may vote in one step.
type Committee struct {
	Weights []uint64 // of each member of the table: its stake or its shares
	Total   uint64   // the sum of Weights
	Quorum  uint64   // the seats that a certificate needs

	// In a drawn committee a member's VRF on Input wins it Binomial(weight, Expected/Total) seats.
	// Where Input is nil, every member has its weight in seats.
	Input    []byte
	Expected uint64
	// Drawers are the members' addresses. Each VRF output is hashed with its drawer's, so that members
	// who share a key draw apart. It is nil in protocol 1.
	Drawers []common.Address

	seating *Seating // in a committee of [ByALead]
}

var (
	errNoSeat    = errors.New("a signer has no seat in the committee")
	errDraw      = errors.New("a signer's VRF proof is wrong")
	errSignature = errors.New("the signature is wrong")
)

// Join draws a member's seats. The vote that it returns lacks only the signature.
func (c *Committee) Join(m Member, signer sig.Signer) (vote Vote, seats uint64) {
	if c.Input == nil || c.Weights[m] == 0 {
		return Vote{Member: m}, c.Weights[m]
	}
	proof, output := signer.Prove(c.Input)
	return Vote{Member: m, Draw: &proof}, c.seats(m, c.personalise(m, output))
}

// Claimed returns the seats that a vote has if it is genuine. It is cheap, and checks no signature.
func (c *Committee) Claimed(scheme sig.Scheme, v *Vote) (uint64, error) {
	claim, err := c.claimOf(scheme, v)
	return claim.seats, err
}

func (c *Committee) claimOf(scheme sig.Scheme, v *Vote) (claim, error) {
	if int(v.Member) >= len(c.Weights) || (v.Draw == nil) != (c.Input == nil) {
		return claim{}, errNoSeat
	}
	claimed := claim{seats: c.Weights[v.Member]}
	if v.Draw != nil {
		output, ok := c.Output(scheme, v)
		if !ok {
			return claim{}, errDraw
		}
		claimed = claim{c.seats(v.Member, output), output}
	}
	if claimed.seats == 0 {
		return claim{}, errNoSeat
	}
	return claimed, nil
}

// Output returns what a drawn vote's seats and priority come from, and false if its draw is malformed.
func (c *Committee) Output(scheme sig.Scheme, v *Vote) (common.Hash, bool) {
	output, ok := scheme.Output(*v.Draw)
	return c.personalise(v.Member, output), ok
}

func (c *Committee) personalise(m Member, output common.Hash) common.Hash {
	if c.Drawers == nil {
		return output
	}
	return sha256.Sum256(append(output[:], c.Drawers[m][:]...))
}

func (c *Committee) seats(m Member, output common.Hash) uint64 {
	return shard.Seats(output, c.Weights[m], c.Expected, c.Total)
}

// VerifyVote checks a single vote whose seats have been counted by [Committee.Claimed].
func (c *Committee) VerifyVote(ring *Keyring, statement []byte, v *Vote) error {
	key, err := ring.Key(v.Member)
	switch {
	case err != nil:
		return err
	case !c.drew(ring, key, v):
		return errDraw
	case !key.Verify(statement, v.Signature):
		return errSignature
	}
	return nil
}

// VerifyDraw checks only the draw of such a vote.
func (c *Committee) VerifyDraw(ring *Keyring, v *Vote) error {
	key, err := ring.Key(v.Member)
	if err == nil && !c.drew(ring, key, v) {
		return errDraw
	}
	return err
}

// drew checks a vote's draw once, though both of RBFT's certificates have it.
func (c *Committee) drew(ring *Keyring, key sig.Key, v *Vote) bool {
	if v.Draw == nil {
		return true
	}
	id := c.identifyDraw(v)
	if ring.remembers(id) {
		return true
	}
	_, ok := key.VerifyProof(c.Input, *v.Draw)
	if ok {
		ring.remember(id)
	}
	return ok
}

// Verify checks that a quorum signed the statement. A [*MissingKeys] error is no verdict:
// the caller fetches those keys and asks again.
func (c *Committee) Verify(ring *Keyring, statement []byte, certificate *Certificate) error {
	return c.verify(ring, statement, certificate, false)
}

func (c *Committee) verify(ring *Keyring, statement []byte, certificate *Certificate, countTwins bool) error {
	id := c.identify(statement, certificate)
	if ring.remembers(id) {
		return nil
	}
	votes, seats, err := c.signers(ring.scheme, certificate)
	switch {
	case err != nil:
		return err
	case c.seating != nil && !certificate.Signers.Has(c.seating.Leader):
		return errors.New("the leader is not among the signers")
	case !c.suffices(certificate.Signers, seats.all):
		return fmt.Errorf("the signers have %d seats, and a quorum is %d", seats.all, c.Quorum)
	}
	keys, err := ring.keysOf(votes)
	if err != nil {
		return err
	}
	for i, key := range keys {
		if !c.drew(ring, key, &votes[i]) {
			return errDraw
		}
	}
	if !ring.scheme.VerifyAggregate(keys, statement, certificate.Signature) {
		return errSignature
	}
	// This comes last because nobody is blamed for it. What is remembered holds however twins count.
	if !seats.byTwins(c.Quorum) {
		ring.remember(id)
	} else if !countTwins {
		return ErrTwins
	}
	return nil
}

// signers lists a certificate's signers, and counts the seats that they claim.
func (c *Committee) signers(scheme sig.Scheme, certificate *Certificate) (votes []Vote, seats seatCount, err error) {
	if !certificate.Signers.Fits(len(c.Weights)) {
		return nil, seats, fmt.Errorf("the signers' bitmap is not one of %d members", len(c.Weights))
	}
	votes = make([]Vote, 0, len(certificate.Draws))
	draws := certificate.Draws
	for m := range certificate.Signers.All() {
		vote := Vote{Member: m}
		if len(draws) > 0 {
			vote.Draw, draws = &draws[0], draws[1:]
		}
		claim, err := c.claimOf(scheme, &vote)
		if err != nil {
			return nil, seats, err
		}
		votes = append(votes, vote)
		seats.add(claim)
	}
	if len(draws) > 0 {
		return nil, seats, errors.New("the certificate has more VRF proofs than signers")
	}
	return votes, seats, nil
}

// identifyDraw names the verdict on a draw. A node meets thousands in a block, so it spares the encoder.
func (c *Committee) identifyDraw(v *Vote) common.Hash {
	preimage := append(make([]byte, 0, 256), "drawn"...)
	preimage = append(binary.BigEndian.AppendUint32(preimage, uint32(v.Member)), v.Draw[:]...)
	return sha256.Sum256(append(preimage, c.Input...))
}

// identify names a verdict. Within one keyring's epoch, a statement and an input fix the committee.
func (c *Committee) identify(statement []byte, certificate *Certificate) common.Hash {
	return codec.Hash("verified", []any{c.Input, c.Quorum, c.seating != nil, statement, certificate})
}
