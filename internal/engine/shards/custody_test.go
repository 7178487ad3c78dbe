package shards

import (
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
)

func newCustody(r *rig.Rig) *custody {
	sh, err := Open(r.Host, r.Head, peers.New(r.Host, r.Head, r, peers.Events{}), Config{Genesis: r.Chain.Genesis, Held: r.Disk.Held}, Events{})
	r.Must(err)
	return sh.custody
}

func TestAHeldBlockWithAnOldAnchorIsLostOnlyToARival(t *testing.T) {
	r := rig.New(t, chaintest.Genesis(1, 2))
	n := r.Chain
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

	for i, f := range n.Finals {
		r.Head.Append(f.Transition, f.Decision)
		// A node that has restarted here knows nothing of its held blocks but their headers.
		cd := newCustody(r)
		cd.add(&heldBlock{header: winner.Header, hash: winner.Header.Hash()})
		cd.add(&heldBlock{header: &rival, hash: rival.Hash()})
		if cd.lost(cd.queue[0]) {
			t.Errorf("at height %d the winner counts as lost", f.Block.Height)
		}
		if lost, decided := cd.lost(cd.queue[1]), i == len(n.Finals)-1; lost != decided {
			t.Errorf("at height %d the rival counts as lost: %v", f.Block.Height, lost)
		}
	}
}

func TestASweepLooksAtFewBlocksHoweverManyWait(t *testing.T) {
	const held = 10_000
	cd := newCustody(rig.New(t, chaintest.Genesis(1, 2)))
	for range held {
		cd.queue = append(cd.queue, &heldBlock{header: &hashchain.HashBlock{Height: 1}, final: 1, hasBlock: true})
	}
	next := cd.queue[sweptBlocks+2*int(cd.head.Shards())]
	if cd.sweep(); len(cd.queue) != held || cd.queue[0] != next {
		t.Errorf("%d are held, and the sweep did not stop where it should", len(cd.queue))
	}
}
