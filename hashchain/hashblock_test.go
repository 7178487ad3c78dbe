package hashchain_test

import (
	"math"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

func TestAHashBlockIsRefusedForEachBrokenRule(t *testing.T) {
	n := newNetwork()
	n.Commit()
	n.Commit(send(n, 0, 1), send(n, 1, 0), send(n, 2, 0))
	genuine, bundles := n.Propose(0, send(n, 0, 2)).Header, n.InFlight(0)
	accepted(t, n.State.CheckHashBlock(genuine, n.Now))
	credit := func(bundles ...*relaytx.Bundle) func(*hashchain.HashBlock) {
		return func(b *hashchain.HashBlock) { b.Credit, _ = relaytx.CreditOf(0, relaytx.Position{}, bundles) }
	}
	for name, c := range map[string]struct {
		alter  func(*hashchain.HashBlock)
		reason string
	}{
		"another epoch":           {func(b *hashchain.HashBlock) { b.Epoch++ }, "does not extend"},
		"another shard":           {func(b *hashchain.HashBlock) { b.Shard++ }, "does not extend"},
		"no such shard":           {func(b *hashchain.HashBlock) { b.Shard = 255 }, "does not extend"},
		"another height":          {func(b *hashchain.HashBlock) { b.Height++ }, "does not extend"},
		"another parent":          {func(b *hashchain.HashBlock) { b.Parent[0]++ }, "does not extend"},
		"its parent's round":      {func(b *hashchain.HashBlock) { b.Round-- }, "not due"},
		"three rounds ahead":      {func(b *hashchain.HashBlock) { b.Round += 3 }, "not due"},
		"the last round":          {func(b *hashchain.HashBlock) { b.Round = math.MaxUint64 }, "not due"},
		"a future stamp":          {func(b *hashchain.HashBlock) { b.Time += 2001 }, "future"},
		"an anchor too low":       {func(b *hashchain.HashBlock) { b.Anchor = 0 }, "anchor 0"},
		"an anchor too high":      {func(b *hashchain.HashBlock) { b.Anchor = 3 }, "anchor 3"},
		"relays to itself":        {func(b *hashchain.HashBlock) { b.Destinations = b.Destinations.With(0) }, "destinations"},
		"relays to nowhere":       {func(b *hashchain.HashBlock) { b.Destinations = b.Destinations.With(4) }, "destinations"},
		"padded destinations":     {func(b *hashchain.HashBlock) { b.Destinations = append(b.Destinations, 0) }, "destinations"},
		"a malformed seed":        {func(b *hashchain.HashBlock) { b.Seed = sig.Proof(slices.Repeat([]byte{0xff}, 80)) }, "seed"},
		"a bundle skipped":        {credit(bundles[1]), "not the next"},
		"bundles swapped":         {credit(bundles[1], bundles[0]), "not the next"},
		"other notices":           {func(b *hashchain.HashBlock) { b.Credit.Notices[0]++ }, "not the next"},
		"bundles past its anchor": {func(b *hashchain.HashBlock) { b.Anchor = 1 }, "not final by"},
	} {
		b := copyOf(t, genuine)
		c.alter(b)
		refused(t, name, n.State.CheckHashBlock(b, n.Now), c.reason)
	}
}

func TestOnlyTheRoundsLeaderCanSignAHashBlock(t *testing.T) {
	n := newNetwork()
	s, ring, genuine := n.State, n.Ring(n.State.Current), n.Lead(0, 1, hashchain.Contents{})
	accepted(t, s.VerifyLeader(genuine, ring))
	leader, _ := s.Leader(0, 1)
	refused(t, "another member's", s.VerifyLeader(s.SignHashBlock(0, 1, 0, n.Now, hashchain.Contents{}, n.Signer((leader+1)%4)), ring), "seed")
	genuine.TxCount++
	refused(t, "altered", s.VerifyLeader(genuine, ring), "not signed")
	if other := n.Lead(0, 1, genuine.Contents); other.Seed != genuine.Seed {
		t.Error("the seed depends on the contents")
	}
}

func TestARoundIsDueTwoRoundTimesBeforeItOpens(t *testing.T) {
	r := hashchain.Rounds{First: 5, Opened: 10_000, Length: 1000}
	if r.Open(0) != 5 || r.Open(10_999) != 5 || r.Open(11_000) != 6 || r.Opens(8) != 13_000 {
		t.Error("rounds do not open every Length from Opened")
	}
	if r.Due(4, 20_000) || !r.Due(5, 1<<40) || r.Due(8, 10_999) || !r.Due(8, 11_000) {
		t.Error("the wrong rounds are due")
	}
}

func TestAShardResumesAfterAnyNumberOfSkippedRounds(t *testing.T) {
	n := newNetwork()
	const skipped = 1 << 32 // far too many to hash through one by one
	n.Now = n.Now.Add(skipped * n.Chain.RoundTime)
	leaders := map[cert.Member]bool{}
	for r := shard.Round(skipped - 40); r <= skipped; r++ {
		leader, _ := n.State.Leader(0, r)
		want, _ := n.State.Current.Leader(&n.Chain.Rules, 0, shard.SkippedSeed(n.State.Tips[0].Seed, r-1))
		if leaders[leader] = true; leader != want {
			t.Fatalf("round %d does not draw on the last final seed", r)
		}
	}
	if len(leaders) < 3 {
		t.Errorf("only %d storers led in 41 rounds", len(leaders))
	}
	b := n.Propose(0, send(n, 0, 0))
	b.Header = n.Lead(0, skipped, b.Contents)
	accepted(t, n.State.VerifyLeader(b.Header, n.Ring(n.State.Current)))
	tip := n.Finalise(n.Body(b), b).State.Tips[0]
	if seed, _ := sig.Real.Output(b.Header.Seed); tip.Round != skipped || tip.Seed != seed {
		t.Errorf("the tip is %+v", tip)
	}
}

func TestASubChainIsRefusedForEachBrokenRule(t *testing.T) {
	n := newNetwork()
	a, b := n.Propose(0, send(n, 0, 1)).Header, n.Propose(1, send(n, 1, 0)).Header
	inOrder := func(blocks ...*hashchain.HashBlock) *hashchain.SubChain {
		return &hashchain.SubChain{Certified: *n.Certify(n.Lead(3, 1, hashchain.Combine(blocks))), Blocks: blocks}
	}
	altered := func(alter func(*hashchain.SubChain)) *hashchain.SubChain {
		sub := n.Combine(a, b)
		alter(sub)
		return sub
	}
	sign := func(phase hashchain.Phase, members ...cert.Member) *hashchain.SubChain {
		return altered(func(s *hashchain.SubChain) {
			s.Certificate = n.Sign(n.State.Committee(3, 1), n.Chain.PhaseStatement(phase, s.Hash()), members...)
		})
	}
	sorted := n.Combine(a, b).Blocks
	accepted(t, propose(n, hashchain.Body{SubChain: inOrder(sorted...)}))
	for name, c := range map[string]struct {
		sub    *hashchain.SubChain
		reason string
	}{
		"no blocks":               {inOrder(), "at most one"},
		"a creation shard's head": {altered(func(s *hashchain.SubChain) { s.Shard = 2 }), "combining shard's"},
		"a block left out":        {altered(func(s *hashchain.SubChain) { s.Blocks = s.Blocks[:1] }), "does not describe"},
		"fees of its own":         {altered(func(s *hashchain.SubChain) { s.Fees = a.Fees }), "does not describe"},
		"another parent":          {altered(func(s *hashchain.SubChain) { s.Parent[0]++ }), "does not extend"},
		"descending order":        {inOrder(sorted[1], sorted[0]), "ascending"},
		"a block twice":           {inOrder(a, a), "distinct"},
		"rivals":                  {n.Combine(a, n.Lead(0, 2, a.Contents)), "distinct"},
		"a sub-chain within":      {n.Combine(&n.Combine(a).HashBlock), "distinct"},
		"a block that is not due": {n.Combine(n.Lead(0, 9, a.Contents)), "not due"},
		"a prepare certificate":   {sign(hashchain.Prepare), "certificate"},
		"too few seats":           {sign(hashchain.Commit, 0), "quorum"},
	} {
		refused(t, name, propose(n, hashchain.Body{SubChain: c.sub}), c.reason)
	}
}

func TestASubChainOutlivesEmptyBeaconBlocksButNotItsEpoch(t *testing.T) {
	n := newNetwork()
	sub := n.Body(n.Propose(0, send(n, 0, 1))).SubChain
	with := func() hashchain.Body {
		body := n.Body()
		body.SubChain = sub
		return body
	}
	n.Commit()
	accepted(t, propose(n, with()))
	n.CloseEpoch()
	refused(t, "in the next epoch", propose(n, with()), "does not extend")
}

func TestAFullInboxStopsOnlyRelaysToItUntilItDrains(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(1, shards))
	for !n.State.Tips[1].Inbox.Full(shards) {
		blocks := []*chaintest.ShardBlock{n.Propose(0, send(n, 0, 1)), n.Propose(2, send(n, 2, 1))}
		n.Finalise(n.Body(blocks...), blocks...)
	}
	accepted(t, propose(n, n.Body(n.Propose(2, send(n, 2, 0)))))
	held := send(n, 0, 1)
	refused(t, "to the full inbox", propose(n, n.Body(n.Propose(0, held))), "full")
	n.CloseEpoch()
	n.Commit(held)
	n.Commit()
	if supply, _ := n.Genesis.Supply(); len(n.State.Tips[1].Inbox) != 0 || n.Supply() != supply {
		t.Errorf("%d notices are left, and the supply is %v of %v", len(n.State.Tips[1].Inbox), n.Supply(), supply)
	}
}
