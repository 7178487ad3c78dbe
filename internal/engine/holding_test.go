package engine

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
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
		e := &Engine{state: f.State, store: s, holdings: holdings{byHash: map[common.Hash]*holding{}}}
		e.holdings.add(&holding{header: winner.Header, hash: winner.Header.Hash()})
		e.holdings.add(&holding{header: &rival, hash: rival.Hash()})
		if e.lost(e.holdings.queue[0]) {
			t.Errorf("at height %d the winner counts as lost", f.Block.Height)
		}
		if lost, decided := e.lost(e.holdings.queue[1]), i == len(n.Finals)-1; lost != decided {
			t.Errorf("at height %d the rival counts as lost: %v", f.Block.Height, lost)
		}
	}
}

func TestASweepLooksAtFewHoldingsHoweverManyWait(t *testing.T) {
	const held = 10_000
	e := bareEngine()
	e.storers = make([]*storer, e.chain.Shards)
	for range held {
		e.holdings.queue = append(e.holdings.queue, &holding{header: &hashchain.HashBlock{Height: 1}, final: 1, hasBlock: true})
	}
	next := e.holdings.queue[sweptHoldings+2*int(e.chain.Shards)]
	if e.sweepHoldings(); len(e.holdings.queue) != held || e.holdings.queue[0] != next {
		t.Errorf("%d are held, and the sweep did not stop where it should", len(e.holdings.queue))
	}
}
