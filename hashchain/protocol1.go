package hashchain

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

// What only protocol 1 needs.

// chainSeed has a shard's rounds count on from its final block's, and draw on its leader's VRF.
func (s *State) chainSeed(b *HashBlock) {
	tip := &s.Tips[b.Shard]
	tip.Anchor, tip.Round = b.Anchor, b.Round
	tip.Seed, _ = s.chain.Scheme.Output(b.Seed)
}

// TakesOperations reports whether the next block may apply staking relays. That is always so but in
// protocol 1, which stops them all while its one queue of payouts is full.
func (s *State) TakesOperations() bool {
	return !s.chain.legacy().OnePayoutQueue || len(s.Registry.Payouts) < epoch.MaxQueuedPayouts
}

// drawnCommittee has each member's own VRF win its seats.
func (s *State) drawnCommittee(id shard.ID, r shard.Round) *cert.Committee {
	shares := s.Current.Shares(&s.chain.Rules, id)
	return &cert.Committee{
		Weights:  shares.Each,
		Total:    shares.Total,
		Quorum:   shard.Quorum(s.chain.Seats),
		Input:    codec.Statement("seats", s.chain.Genesis, []any{s.seedBefore(id, r), s.Current.Number, id, r}),
		Expected: s.chain.Seats,
	}
}

// verifyDrawnSubChain counts twins, since refusing them here would split a network with the first release.
// Voters refuse them instead.
func (s *State) verifyDrawnSubChain(sub *SubChain, ring *cert.Keyring) error {
	return cert.VerifyCountingTwins(s.drawnCommittee(sub.Shard, sub.Round), ring, s.chain.PhaseStatement(Commit, sub.Hash()), &sub.Certificate)
}

// leaderStatement is what a leader signs in its block, as it need not be among the block's voters.
func (c *Chain) leaderStatement(b HashBlock) []byte {
	b.Signature = sig.Signature{}
	return codec.Statement("hash-block", c.Genesis, &b)
}
