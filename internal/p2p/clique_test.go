package p2p

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

func keys(count int) (peers []link.Peer) {
	for i := range count {
		peers = append(peers, link.Peer{byte(i >> 8), byte(i), 1})
	}
	return peers
}

func TestACliqueIsAsLargeAsANodesNeighbours(t *testing.T) {
	for validators, want := range map[int]int{33: 33, link.Neighbours: link.Neighbours, link.Neighbours + 1: 0} {
		h := newHost(config())
		h.Prefer(keys(validators))
		for _, peer := range keys(validators) {
			h.roster.join(peer)
		}
		if neighbours, absent := h.roster.attendance(); len(neighbours) != want || len(absent) != 0 {
			t.Errorf("of %d validators, %d are in the clique and %d absent", validators, len(neighbours), len(absent))
		}
		must(t, h.Close())
	}
}

func TestAValidatorThatIsDownEndsNoCliqueUnlessANeighbourIsTooOld(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	a.Prefer([]link.Peer{b.self, {1}})
	eventually(t, "a message needs no signature", func() bool { return a.sendToClique([]byte("a vote")) })
	if p := b.next(t); !p.Gossip || p.Origin != a.self || p.Lane != link.Consensus || string(p.Data) != "a vote" {
		t.Errorf("got %+v", p)
	}
	b.libp2p.RemoveStreamHandler(b.protocol(laneProtocol(unsignedGossip)))
	eventually(t, "the sender knows", func() bool { return a.lacksUnsignedGossip(b.self) })
	for range 2 { // one may be a call
		if a.sendToClique(nil) {
			t.Error("it sent in a protocol that its neighbour lacks")
		}
	}
}

func TestValidatorsThatCannotConnectFindThatEachIsUp(t *testing.T) {
	t.Parallel()
	first, middle, last := start(t, config()), start(t, config()), start(t, config())
	keepApart(first, last)
	for _, n := range []*node{first, last} {
		n.Prefer([]link.Peer{first.self, middle.self, last.self})
		must(t, middle.Connect(n.Addr()))
		linked(t, n, middle)
	}
	eventually(t, "a call gets through each way", func() bool {
		for _, n := range []*node{first, last} {
			n.Gossip(0, []byte("call"))
			middle.next(t)
		}
		return len(first.packets) > 0 && len(last.packets) > 0
	})
	const votes = 20
	for range votes {
		first.Gossip(0, []byte("vote"))
	}
	for left := votes; left > 0; {
		if p := last.next(t); p.Origin != first.self || p.From != middle.self {
			t.Fatalf("got %+v", p)
		} else if string(p.Data) == "vote" {
			left--
		}
	}
}

func TestAValidatorThatIsNoLongerHeardCountsAsDown(t *testing.T) {
	now, absent := time.Now(), keys(1)
	c := clique{afar: map[link.Peer]time.Time{absent[0]: now}}
	for _, step := range []struct {
		at   time.Duration
		down bool
	}{{0, false}, {1, false}, {afarMemory + 1, false}, {afarMemory + 2, true}, {afarMemory + maxSearchBackoff, false}} {
		if c.allDown(absent, now.Add(step.at)) != step.down {
			t.Errorf("after %v it is not %t", step.at, step.down)
		}
	}
}
