package cert

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/internal/base/sig"
)

// Tally collects the votes for one statement, unverified, until they claim a quorum.
// A member gets one try, so the caller must know that a vote came from the member that it names.
type Tally struct {
	committee *Committee
	ring      *Keyring
	statement []byte

	voted   Bitmap
	counts  Bitmap // those whose votes have not proved forged
	votes   []counted
	claimed seatCount
	closed  bool // a count is under way, or has succeeded
}

type counted struct {
	Vote
	claim claim
}

// NewTally returns an empty tally.
func NewTally(committee *Committee, ring *Keyring, statement []byte) *Tally {
	size := len(committee.Weights)
	return &Tally{committee: committee, ring: ring, statement: statement, voted: NewBitmap(size), counts: NewBitmap(size)}
}

// Add takes a vote, and ignores a repeat. It fails if the voter has no seat, or with [*MissingKeys].
func (t *Tally) Add(v Vote) error {
	if t.voted.Has(v.Member) {
		return nil
	}
	claim, err := t.committee.claimOf(t.ring.scheme, &v)
	if err != nil {
		return err
	}
	if _, err := t.ring.Key(v.Member); err != nil {
		return err
	}
	t.voted.Add(v.Member)
	t.counts.Add(v.Member)
	t.votes = append(t.votes, counted{v, claim})
	t.claimed.add(claim)
	return nil
}

// Counts reports whether the tally has a member's vote, and has not found it forged.
func (t *Tally) Counts(m Member) bool { return t.counts.Has(m) }

// Count is the verification of a claimed quorum.
type Count struct {
	tally *Tally
	votes []Vote

	Certificate *Certificate // after Run, if the quorum is real
	Forged      []Member     // otherwise, those whose votes are not
}

// Open returns a count if the votes claim a quorum and no other count is under way or has
// succeeded. The caller runs it, on any goroutine, and then hands it to [Tally.Close].
func (t *Tally) Open() *Count {
	if t.closed || !t.committee.suffices(t.counts, t.claimed.distinct) {
		return nil
	}
	t.closed = true
	count := &Count{tally: t}
	for _, v := range t.votes {
		count.votes = append(count.votes, v.Vote)
	}
	slices.SortFunc(count.votes, func(a, b Vote) int { return cmp.Compare(a.Member, b.Member) })
	return count
}

// Run verifies the votes as an aggregate, and singly only if that fails.
func (c *Count) Run() {
	t := c.tally
	certificate, err := Aggregate(t.ring.scheme, len(t.committee.Weights), c.votes)
	if err == nil && t.committee.Verify(t.ring, t.statement, certificate) == nil {
		c.Certificate = certificate
		return
	}
	for i, v := range c.votes {
		if t.committee.VerifyVote(t.ring, t.statement, &c.votes[i]) != nil {
			c.Forged = append(c.Forged, v.Member)
		}
	}
}

// Close strikes out the forged votes of a count that failed, so that the next may succeed.
func (t *Tally) Close(c *Count) {
	// A count fails with no forged vote only if the voters' keys cancel out, which they must all
	// have arranged. Counting the same votes again would never end.
	t.closed = len(c.Forged) == 0
	t.votes = slices.DeleteFunc(t.votes, func(v counted) bool { return slices.Contains(c.Forged, v.Member) })
	// A forged vote may have copied a real one's draw, and hidden its seats.
	t.claimed = seatCount{}
	clear(t.counts)
	for _, v := range t.votes {
		t.counts.Add(v.Member)
		t.claimed.add(v.claim)
	}
}

// Aggregate combines votes, in ascending order of member, from a table of the given size.
// It verifies nothing.
func Aggregate(scheme sig.Scheme, size int, votes []Vote) (*Certificate, error) {
	certificate := &Certificate{Signers: NewBitmap(size)}
	signatures := make([]sig.Signature, len(votes))
	for i, v := range votes {
		certificate.Signers.Add(v.Member)
		signatures[i] = v.Signature
		if v.Draw != nil {
			certificate.Draws = append(certificate.Draws, *v.Draw)
		}
	}
	var err error
	if certificate.Signature, err = scheme.Aggregate(signatures); err != nil {
		return nil, fmt.Errorf("aggregating votes: %w", err)
	}
	return certificate, nil
}
