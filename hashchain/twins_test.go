package hashchain_test

import (
	"errors"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// twins returns a network whose validators all have one key.
func twins(allVoteLimit uint64) *chaintest.Network {
	g := chaintest.Genesis(4, 2)
	for i := range g.Validators {
		g.Validators[i].Keys = g.Validators[0].Keys
	}
	g.Params.AllVoteLimit = allVoteLimit
	return chaintest.New(g)
}

func TestASubChainOfTwinsIsRefusedByVotersButValidOnceDecided(t *testing.T) {
	n := twins(4)
	from := chaintest.Account(2, 0, 0)
	body, s := n.Body(n.Propose(0, n.Transfer(from, chaintest.Address(from), coin.Coins(1), nil))), n.State
	ring := n.Ring(s.Current)
	next, err := s.Build(body, n.Now, 0, n.Signer(0))
	if err == nil {
		err = s.Verify(next.Block, ring, ring)
	}
	if err != nil {
		t.Errorf("the block is invalid: %v", err)
	}
	if err := s.VerifyPhase(hashchain.Commit, &body.SubChain.HashBlock, &body.SubChain.Certificate, ring); !errors.Is(err, cert.ErrTwins) {
		t.Errorf("a voter finds: %v", err)
	}
}

func TestTwinsMakeADecisionOnlyWhereAllVote(t *testing.T) {
	for limit, want := range map[uint64]error{4: nil, 3: cert.ErrTwins} {
		n := twins(limit)
		header := &hashchain.Header{Height: 1}
		if err := n.Chain.VerifyDecision(n.State.Current, header, n.Decide(header), n.Ring(n.State.Current)); !errors.Is(err, want) {
			t.Errorf("with all_vote_limit %d: %v", limit, err)
		}
	}
}
