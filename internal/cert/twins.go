package cert

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"
)

// In protocol 1 a draw names no member, and nothing makes members' VRF keys differ. Members that share a key,
// twins, get one output and so win their seats together: hundreds of them would hold a quorum whenever
// that output is lucky. So among the signers with one output, only the one with the most seats counts.

// ErrTwins is the error of a certificate that is a quorum only if every twin counts. Whoever sends one
// is not at fault, since the first release's honest nodes make them and pass them on.
var ErrTwins = errors.New("the signers are a quorum only by sharing a VRF key")

// VerifyCountingTwins is [Committee.Verify] as the first release has it, giving each twin its seats.
// It is for a certificate in a block that Caravel has named.
func VerifyCountingTwins(c *Committee, ring *Keyring, statement []byte, certificate *Certificate) error {
	return c.verify(ring, statement, certificate, true)
}

// claim is a vote's seats if it is genuine, and the VRF output that won them in a drawn committee.
type claim struct {
	seats  uint64
	output common.Hash
}

// seatCount adds up claims. The zero value has none.
type seatCount struct {
	all, distinct uint64
	best          map[common.Hash]uint64 // the most seats claimed with each output
}

func (s *seatCount) add(c claim) {
	s.all += c.seats
	if c.output == (common.Hash{}) {
		s.distinct += c.seats
	} else if best := s.best[c.output]; c.seats > best {
		if s.best == nil {
			s.best = map[common.Hash]uint64{}
		}
		s.best[c.output] = c.seats
		s.distinct += c.seats - best
	}
}

// byTwins reports whether the claims reach a quorum only because each twin is counted.
func (s *seatCount) byTwins(quorum uint64) bool { return s.all >= quorum && s.distinct < quorum }
