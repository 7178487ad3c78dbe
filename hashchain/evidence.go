package hashchain

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/keyevolve"
)

// Evidence shows that a validator signed two different proposals, prevotes or precommits for one
// height and index. It carries the key proof, so any node can check it.
type Evidence struct {
	Validator  common.Address
	Keys       keyevolve.Proof
	Ballot     Ballot
	Rival      common.Hash      // the block of the other ballot, which is otherwise the same
	Signatures [2]sig.Signature // of Ballot and of the other
}

// CheckEvidence reports why the next block could not punish the offence. It checks no signature.
func (s *State) CheckEvidence(e *Evidence) error {
	v := s.Registry.Find(e.Validator)
	switch {
	case !e.Ballot.WellFormed() || e.Ballot.Step == NextIndex || e.Ballot.Block == e.Rival:
		return errors.New("the two ballots are no offence")
	case !s.chain.EvidenceCounts(e.Ballot.Epoch, s.Current.Number):
		return errors.New("the evidence has expired")
	case v == nil || v.Expelled():
		return errors.New("the offender is no validator, or is already expelled")
	}
	if root, covers := v.KeysIn(e.Ballot.Epoch); !covers || !root.Holds(e.Ballot.Epoch, &e.Keys) {
		return errors.New("the keys are not the offender's in that epoch")
	}
	return nil
}

// VerifyEvidence checks both signatures.
func (c *Chain) VerifyEvidence(e *Evidence) error {
	keys, err := c.Scheme.Admit([]sig.Pair{e.Keys.Pair}, []sig.Signature{e.Keys.Possession})
	if err != nil {
		return err
	}
	other := e.Ballot
	other.Block = e.Rival
	if !keys[0].Verify(c.BallotStatement(&e.Ballot), e.Signatures[0]) || !keys[0].Verify(c.BallotStatement(&other), e.Signatures[1]) {
		return errors.New("a signature in the evidence is wrong")
	}
	return nil
}
