package hashchain

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
)

// Transition is a beacon block with all that follows from it.
type Transition struct {
	Block    *Block
	State    *State
	Refusals []Refusal
}

// Refusal is a staking operation that the beacon refused, and refunded.
type Refusal struct {
	Tx     common.Hash
	Reason string
}

// Build makes the next block from a body, whose payouts it works out. It leaves an adoption out unless the block closes the epoch.
func (s *State) Build(body Body, now epoch.Time, proposer cert.Member, signer sig.Signer) (*Transition, error) {
	seed, _ := signer.Prove(s.beaconSeedInput())
	if !s.closes(&Header{Height: s.Head.Height + 1, Time: s.NextTime(now)}) {
		body.Adoption = nil
	}
	return s.execute(body, s.NextTime(now), proposer, seed)
}

// NextTime returns the timestamp that a proposer gives the next block.
func (s *State) NextTime(now epoch.Time) epoch.Time { return max(now, s.Head.Time+1) }

// Apply checks everything about the next block but its signatures.
func (s *State) Apply(b *Block) (*Transition, error) {
	t, err := s.execute(b.Body, b.Time, b.Proposer, b.Seed)
	if err != nil {
		return nil, err
	}
	if t.State.headHash != b.Hash() || !b.Whole() {
		return nil, errors.New("the block is not what its body makes of its parent")
	}
	return t, nil
}

func (s *State) execute(body Body, at epoch.Time, proposer cert.Member, seed sig.Proof) (*Transition, error) {
	b := &Block{Body: body, Header: Header{
		Height: s.Head.Height + 1, Parent: s.headHash, Time: at, Epoch: s.Current.Number,
		Proposer: proposer, Seed: seed, BaseFee: s.chain.BaseFee,
	}}
	next := s.draft()
	var wellFormed bool
	next.Seed, wellFormed = s.chain.Scheme.Output(seed)
	switch {
	case at <= s.Head.Time || at > maxTime:
		return nil, errors.New("the block is not stamped after its parent")
	case !wellFormed || int(proposer) >= len(s.Current.Table):
		return nil, errors.New("the block's proposer or seed is malformed")
	case (body.ParentDecision == nil) != (s.Head.Height == 0):
		return nil, errors.New("every block but the first carries its parent's decision")
	case body.Adoption != nil && !s.closes(&b.Header):
		return nil, errors.New("only a block that closes an epoch adopts a plan")
	}

	// Evidence and requests come first, so that they are of the registry that Verify sees.
	if err := next.applyEvidence(body.Evidence); err != nil {
		return nil, err
	}
	if err := next.applyPresence(body.ParentDecision, body.Requests); err != nil {
		return nil, err
	}
	if body.SubChain != nil {
		if err := next.applySubChain(body.SubChain, &b.Header); err != nil {
			return nil, fmt.Errorf("sub-chain: %w", err)
		}
	}
	refusals, err := next.applyOperations(body.Operations)
	if err != nil {
		return nil, err
	}
	if body.Adoption != nil {
		if err := next.adopt(body.Adoption); err != nil {
			return nil, err
		}
	}
	if next.closes(&b.Header) {
		next.closeEpoch(&b.Header)
	}
	b.Payouts = next.sendPayouts(b.Height)

	b.BodyHash, b.StateRoot = b.bodyHash(), next.root()
	next.setHead(new(b.Header)) // a copy, so that a state does not keep a body in memory
	return &Transition{b, next, refusals}, nil
}

func (s *State) closes(h *Header) bool {
	return h.Time >= s.Began.Time.Add(s.chain.EpochTime) && uint64(h.Height-s.Began.Height) >= s.chain.MinEpochBlocks
}

func (s *State) closeEpoch(h *Header) {
	at := s.Moment()
	at.Freezing = &s.chain.In(s.Current.Number + upgradeEpochs).Rules
	frozen := s.editRegistry().Close(at, s.Present, s.Fees, s.Coming)
	s.Previous, s.Current = s.Current, &epoch.Epoch{Number: s.Current.Number + 1, Seed: s.Seed, Table: s.Coming}
	s.Coming, s.comingHash = frozen, common.Hash{}
	s.chain = s.chain.In(s.Current.Number)
	s.closeArchive()
	s.Began, s.Present, s.Fees = Began{h.Height, h.Time}, cert.NewBitmap(len(s.Current.Table)), coin.Amount{}
	s.Registry.Enter(s.chain.Version())
	s.restartRounds(h)
	h.Opens, h.Upgrades = new(s.Current.Hash()), s.chain.commitment(s.Upgrades)
}

func (s *State) beaconSeedInput() []byte {
	return codec.Statement("beacon-seed", s.chain.Genesis, []any{s.Seed, s.Head.Height + 1})
}

// Verify checks the signatures in a block that [State.Apply] has accepted. The keyrings are those of
// the current epoch and of [State.HeadEpoch]. A [*cert.MissingKeys] error is no verdict.
// In protocol 1, before it prevotes a new block, a voter also holds the sub-chain's certificate to [State.VerifyPhase].
func (s *State) Verify(b *Block, ring, headRing *cert.Keyring) error {
	proposer, err := ring.Key(b.Proposer)
	if err != nil {
		return err
	}
	if _, ok := proposer.VerifyProof(s.beaconSeedInput(), b.Seed); !ok {
		return errors.New("the block's seed is not its proposer's")
	}
	if b.ParentDecision != nil {
		if err := s.chain.VerifyDecision(s.HeadEpoch(), s.Head, b.ParentDecision, headRing); err != nil {
			return fmt.Errorf("the parent's decision: %w", err)
		}
	}
	if sub := b.SubChain; sub != nil {
		if err := s.verifySubChain(sub, ring); err != nil {
			return fmt.Errorf("the sub-chain's certificate: %w", err)
		}
	}
	for _, e := range b.Evidence {
		if err := s.chain.VerifyEvidence(e); err != nil {
			return err
		}
	}
	for _, q := range b.Requests {
		if err := s.Registry.VerifyRequest(s.Moment(), q); err != nil {
			return err
		}
	}
	if a := b.Adoption; a != nil {
		return s.VerifyApprovals(a.Plan.Hash(), a.Approvals)
	}
	return nil
}
