package hashchain

import (
	"fmt"

	"github.com/dbscp/dbscp/internal/cert"
)

// Final is a block with all that shows it to be final to someone who has the state before it.
// It has an RLP encoding, so it can be kept or passed on.
type Final struct {
	Block    Block
	Decision Decision
	// Keys are the key proofs of the block's epoch. ParentKeys are those of the epoch before, which
	// only an epoch's first block needs, for its parent's decision.
	Keys, ParentKeys []*cert.Reveal
}

// Follow checks the next block as a node that is catching up does: its decision, every rule and every
// signature. It trusts nothing in f, and checks the key proofs anew each time.
//
// The block after it is for the transition's state to follow, since a state brings its own rules.
func (s *State) Follow(f *Final) (*Transition, error) {
	if next := s.Head.Height + 1; f.Block.Height != next {
		return nil, fmt.Errorf("block %d is not the next, which is %d", f.Block.Height, next)
	}
	t, err := s.follow(f)
	if err != nil {
		return nil, fmt.Errorf("block %d: %w", f.Block.Height, err)
	}
	return t, nil
}

func (s *State) follow(f *Final) (*Transition, error) {
	ring := s.Current.Table.Keyring(s.chain.Scheme, s.Current.Number)
	if err := ring.Admit(f.Keys); err != nil {
		return nil, err
	}
	// The decision comes first, so that no block is executed on a stranger's word.
	if err := s.chain.VerifyDecision(s.Current, &f.Block.Header, &f.Decision, ring); err != nil {
		return nil, fmt.Errorf("its decision: %w", err)
	}
	headRing := ring
	if e := s.HeadEpoch(); e != s.Current {
		headRing = e.Table.Keyring(s.chain.Scheme, e.Number)
		if err := headRing.Admit(f.ParentKeys); err != nil {
			return nil, err
		}
	}
	t, err := s.Apply(&f.Block)
	if err != nil {
		return nil, err
	}
	return t, s.Verify(&f.Block, ring, headRing)
}
