package hashchain

import (
	"bytes"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// HashBlock stands on the hash chain for a shard's block. In the combining shard it heads a [SubChain].
type HashBlock struct {
	Epoch  epoch.Number
	Round  shard.Round
	Shard  shard.ID
	Height shard.Height
	Time   epoch.Time
	Seed   sig.Proof // of the leader's VRF on its round
	Parent common.Hash
	Anchor epoch.Height // the beacon height that it was built on
	Contents
	// Signature is the leader's, of all the above, in protocol 1. Later it is zero: the leader signs the certificate.
	Signature sig.Signature
	// Seal commits to a segment of the archive, whose blocks and coding the signers have checked.
	Seal *archive.Seal `rlp:"optional"`
}

// Contents is what executing a block yields.
type Contents struct {
	TxRoot       common.Hash
	TxCount      uint64
	Gas          uint64
	Fees         coin.Amount
	RelayRoot    common.Hash
	Destinations shard.Set
	Credit       relaytx.Credit
	StateRoot    common.Hash
}

// Equal reports whether two contents are the same in every field.
func (c *Contents) Equal(d *Contents) bool { return bytes.Equal(codec.Encode(c), codec.Encode(d)) }

// Hash identifies the block.
func (b *HashBlock) Hash() common.Hash { return codec.Hash("hash-block", b) }

// Certified is a hash block with its commit certificate, which says that the block is valid and that
// its data is held. It does not say that the block has no rival.
type Certified struct {
	HashBlock
	Certificate cert.Certificate
}

// Phase is a step of RBFT. Only protocol 1 has the first.
type Phase uint8

// The phases.
const (
	Prepare Phase = iota
	Commit
)

// PhaseStatement returns what a member signs to vote for a hash block in a phase.
func (c *Chain) PhaseStatement(phase Phase, block common.Hash) []byte {
	return codec.Statement("rbft", c.Genesis, []any{phase, block})
}

// SignHashBlock makes the block that the leader of a round proposes on the shard's tip.
// The anchor is the beacon height whose inbox the contents were built from.
func (s *State) SignHashBlock(id shard.ID, r shard.Round, anchor epoch.Height, now epoch.Time, contents Contents, leader sig.Signer) *HashBlock {
	tip := &s.Tips[id]
	b := &HashBlock{
		Epoch: s.Current.Number, Round: r, Shard: id, Height: tip.Height + 1, Time: now,
		Parent: tip.Hash, Anchor: anchor, Contents: contents,
	}
	b.Seed, _ = leader.Prove(s.seedInput(id, r))
	if s.chain.legacy().DrawnCommittees {
		b.Signature = leader.Sign(s.chain.leaderStatement(*b))
	}
	return b
}

// VerifyLeader checks the seed of a block that [State.CheckHashBlock] has accepted, and in protocol 1 its signature.
func (s *State) VerifyLeader(b *HashBlock, ring *cert.Keyring) error {
	leader, ok := s.Leader(b.Shard, b.Round)
	if !ok {
		return errors.New("the round has no leader")
	}
	key, err := ring.Key(leader)
	if err != nil {
		return err
	}
	if _, ok := key.VerifyProof(s.seedInput(b.Shard, b.Round), b.Seed); !ok {
		return errors.New("the hash block's seed is not its leader's")
	}
	if signs := s.chain.legacy().DrawnCommittees; signs && !key.Verify(s.chain.leaderStatement(*b), b.Signature) {
		return errors.New("the hash block is not signed by its leader")
	} else if !signs && b.Signature != (sig.Signature{}) {
		return errors.New("the hash block has a signature of its own")
	}
	return nil
}

// VerifyPhase checks a certificate for a block that [State.CheckHashBlock] has accepted. A lead means nothing
// on an invented shuffle, so it checks the leader's VRF proof too, and the leader must be among the signers.
// In protocol 1, of signers that share a VRF key, only the one with the most seats counts.
func (s *State) VerifyPhase(phase Phase, b *HashBlock, certificate *cert.Certificate, ring *cert.Keyring) error {
	if !s.chain.legacy().DrawnCommittees {
		if err := s.VerifyLeader(b, ring); err != nil {
			return err
		}
	}
	return s.Certifiers(b).Verify(ring, s.chain.PhaseStatement(phase, b.Hash()), certificate)
}

func (s *State) verifySubChain(sub *SubChain, ring *cert.Keyring) error {
	if s.chain.legacy().DrawnCommittees {
		return s.verifyDrawnSubChain(sub, ring)
	}
	return s.VerifyPhase(Commit, &sub.HashBlock, &sub.Certificate, ring)
}
