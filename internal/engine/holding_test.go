package engine

import (
	"testing"

	"github.com/dbscp/dbscp/internal/chaintest"
	"github.com/dbscp/dbscp/internal/coin"
	"github.com/dbscp/dbscp/internal/disk/memory"
	"github.com/dbscp/dbscp/internal/store"
)

func TestAHeldBlockWithAnOldAnchorIsLostOnlyToARival(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(1, 2))
	propose := func() *chaintest.ShardBlock {
		from := chaintest.Account(2, 0, 0)
		b := n.Propose(0, n.Transfer(from, chaintest.Address(from), coin.Coins(1), nil))
		b.Header = n.State.SignHashBlock(0, b.Header.Round, 0, b.Header.Time, b.Header.Contents, n.Signer(0))
		return b
	}
	n.Commit()
	parent := propose()
	n.Finalise(n.Body(parent), parent)
	winner := propose()
	rival := *winner.Header
	rival.Round++
	n.Finalise(n.Body(winner), winner)

	s, err := store.Open(memory.New().Disk().Chains, n.Chain, n.Genesis)
	if err != nil {
		t.Fatal(err)
	}
	for i, f := range n.Finals {
		if err := s.Append(f.Transition, f.Decision, nil); err != nil {
			t.Fatal(err)
		}
		// A node that has restarted here knows nothing of its held blocks but their headers.
		e := &Engine{state: f.State, holdings: []*holding{
			{header: winner.Header, hash: winner.Header.Hash()}, {header: &rival, hash: rival.Hash()},
		}}
		e.store = s
		if e.lost(e.holdings[0]) {
			t.Errorf("at height %d the winner counts as lost", f.Block.Height)
		}
		if lost, decided := e.lost(e.holdings[1]), i == len(n.Finals)-1; lost != decided {
			t.Errorf("at height %d the rival counts as lost: %v", f.Block.Height, lost)
		}
	}
}
