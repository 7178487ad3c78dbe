package hashchain_test

import (
	"testing"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

func payInShard0(n *chaintest.Network) {
	from := chaintest.Account(n.Chain.Shards, 0, 0)
	n.Commit(n.Transfer(from, chaintest.Address(from), coin.Coins(1), nil))
}

func TestAnIdleTailIsDueAfterTwoClosesAndItsSealLeavesNoOther(t *testing.T) {
	n := chaintest.New(chaintest.On(2, chaintest.Genesis(4, shards)))
	payInShard0(n)
	seal, _ := n.SealOf(0, 1, n.Stored(0, 1, 1))
	for range 2 {
		if n.State.CheckHashBlock(n.ProposeSeal(0, seal).Header, n.Now) == nil {
			t.Fatalf("a short segment can be sealed in epoch %d", n.State.Current.Number)
		}
		n.CloseEpoch()
	}
	n.Seal(0, 1, 1)
	for range 3 {
		n.CloseEpoch()
	}
	if shelf := n.State.Shelves[0]; !shelf.Has(1) || shelf.Due() || shelf.Segments != 1 || shelf.Bytes != seal.Bytes {
		t.Errorf("the shelf is %+v", shelf)
	}
}

func TestTheArchiveBeginsAtTheSwitchWithThePastStillToSeal(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(4, shards))
	payInShard0(n)
	payInShard0(n)
	early := n.ProposeSeal(0, &archive.Seal{First: 1, Last: 2, Bytes: archive.FullBytes})
	if n.State.Keepers != nil || n.State.CheckHashBlock(early.Header, n.Now) == nil {
		t.Fatal("protocol 1 has an archive")
	}
	n.Upgrade(n.Plan(2))
	n.Seal(0, 2, 2)
	if shelf := n.State.Shelves[0]; !shelf.Has(2) || shelf.Has(1) {
		t.Errorf("after one segment the shelf is %+v", shelf)
	}
	if n.Seal(0, 1, 1); n.State.Shelves[0].Past != 0 {
		t.Error("the past is not all sealed")
	}
}

func TestTheStateRootCoversTheArchive(t *testing.T) {
	n := chaintest.New(chaintest.On(2, chaintest.Genesis(4, shards)))
	n.CloseEpoch()
	for name, change := range map[string]func([]archive.Shelf, *archive.Keepers){
		"nothing":  func([]archive.Shelf, *archive.Keepers) {},
		"a cursor": func(shelves []archive.Shelf, _ *archive.Keepers) { shelves[1].Sealed++ },
		"a slot":   func(_ []archive.Shelf, k *archive.Keepers) { k.Racks[1].Keepers[200] ^= 1 },
	} {
		s, err := n.Chain.Restore(codec.Encode(n.State))
		accepted(t, err)
		change(s.Shelves, s.Keepers)
		if _, err := n.Chain.Restore(codec.Encode(s)); (err == nil) != (name == "nothing") {
			t.Errorf("a state with a change to %s: %v", name, err)
		}
	}
}

func TestADrawnStorerLeadsAQuarterOfTheRoundsAndAStuckInboxBringsAnother(t *testing.T) {
	g := chaintest.On(2, chaintest.Genesis(9, 9))
	g.Params.MinStorers, g.Params.Term = 1, 2
	n := chaintest.New(g)
	drawn := func(id shard.ID) (count int) {
		for _, m := range n.State.Coming {
			for _, term := range m.Drawn {
				if term.Shard == id {
					count++
				}
			}
		}
		return count
	}
	for id := range shard.ID(8) {
		led := 0
		for r := range shard.Round(400) {
			leader, _ := n.State.Leader(id, r+1)
			if m := &n.State.Current.Table[leader]; !m.Holds(id) {
				t.Fatal("a leader does not store its shard")
			} else if !m.Stores.Has(id) {
				led++
			}
		}
		if outsider := len(n.State.Current.Table.Storers(id)) > lasting(n, id); outsider && (led < 70 || led > 130) {
			t.Errorf("shard %d's drawn storer leads %d of 400 rounds", id, led)
		}
	}

	n.Commit(n.Transfer(chaintest.Account(9, 0, 0), chaintest.Address(chaintest.Account(9, 1, 0)), coin.Coins(1), nil))
	for n.State.Current.Number < 6 { // with no block of shard 1
		n.Now = n.Now.Add(n.Chain.EpochTime)
		n.Finalise(n.Body())
	}
	if drawn(1) < 3 || drawn(2) > 1 {
		t.Errorf("the stuck shard has %d drawn storers, and another %d", drawn(1), drawn(2))
	}
}

func lasting(n *chaintest.Network, id shard.ID) (count int) {
	for _, m := range n.State.Current.Table {
		if m.Stores.Has(id) {
			count++
		}
	}
	return count
}
