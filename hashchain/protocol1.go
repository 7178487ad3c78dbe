package hashchain

import "github.com/dbscp/dbscp/epoch"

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
