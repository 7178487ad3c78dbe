package hashchain_test

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestACertificateNeedsItsLeaderItsLeadersOneShuffleAndOverAThird(t *testing.T) {
	g := chaintest.Genesis(6, 2)
	g.Params = g.Params.Under(2)
	n := chaintest.New(g)
	s, combining := n.State, n.Chain.Shards.Combining()
	leader, _ := s.Leader(combining, 1)
	others := slices.DeleteFunc([]cert.Member{0, 1, 2, 3, 4, 5}, func(m cert.Member) bool { return m == leader })
	parts := []*hashchain.HashBlock{n.Lead(0, 1, hashchain.Contents{})}
	genuine := n.Lead(combining, 1, hashchain.Combine(parts))
	invented, reshuffled, signed := *genuine, *genuine, *genuine
	invented.Seed = s.SignHashBlock(combining, 1, 0, 0, hashchain.Contents{}, n.Signer(others[0])).Seed
	reshuffled.Seed = s.SignHashBlock(combining, 2, 0, 0, hashchain.Contents{}, n.Signer(leader)).Seed
	signed.Signature[0] = 1

	for _, c := range []struct {
		name    string
		block   *hashchain.HashBlock
		signers []cert.Member
		valid   bool
	}{
		{"half the stake", genuine, []cert.Member{leader, others[0], others[1]}, true},
		{"exactly a third", genuine, []cert.Member{leader, others[0]}, false},
		{"all but the leader", genuine, others, false},
		{"another's seed proof", &invented, nil, false},
		{"the leader's proof for another round", &reshuffled, nil, false},
		{"a signature in the block", &signed, nil, false},
	} {
		slices.Sort(c.signers)
		certificate := n.Sign(s.Committee(combining, 1), n.Chain.PhaseStatement(hashchain.Commit, c.block.Hash()), c.signers...)
		body := hashchain.Body{SubChain: &hashchain.SubChain{Certified: hashchain.Certified{HashBlock: *c.block, Certificate: certificate}, Blocks: parts}}
		next, err := s.Build(body, n.Now, 0, n.Signer(0))
		if err != nil {
			t.Fatal(err)
		}
		ring := n.Ring(s.Current)
		member, beacon := s.VerifyPhase(hashchain.Commit, c.block, &certificate, ring), s.Verify(next.Block, ring, ring)
		if (member == nil) != c.valid || (beacon == nil) != c.valid {
			t.Errorf("%s: a member finds %v, and the beacon %v", c.name, member, beacon)
		}
	}
}
