package p2p

import (
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"

	"github.com/dbscp/dbscp/internal/base/link"
)

func TestTheSameBytesPublishedAgainArriveAgain(t *testing.T) {
	onEachTransport(t, func(t *testing.T, a, b *node) {
		largest := make([]byte, link.Consensus.MaxBytes())
		for _, topic := range []link.Topic{0, 0, 1, link.Beacon} {
			a.Gossip(topic, largest)
			if p := b.next(t); !p.Gossip || p.Origin != a.self || p.Lane != link.Consensus || len(p.Data) != len(largest) {
				t.Fatalf("got %d bytes from %v", len(p.Data), p.Origin)
			}
		}
		if len(a.packets) != 0 {
			t.Error("the publisher received its own gossip")
		}
	})
}

func TestGossipIsADirectMessageOnlyWhileEveryValidatorIsANeighbour(t *testing.T) {
	onEachTransport(t, func(t *testing.T, a, b *node) {
		for _, c := range []struct {
			validators []link.Peer
			gossiped   bool
		}{{[]link.Peer{b.self}, false}, {[]link.Peer{b.self, {1}}, true}} {
			a.Prefer(c.validators)
			a.Gossip(link.Beacon, []byte("a vote"))
			if p := b.next(t); p.Gossip != c.gossiped || p.Origin != a.self || p.Lane != link.Consensus {
				t.Errorf("with %d validators it came as %+v", len(c.validators), p)
			}
		}
	})
}

// keepApart makes each refuse the other.
func keepApart(a, b *node) {
	for range cutOffScore {
		a.Penalise(b.self, errRejected)
		b.Penalise(a.self, errRejected)
	}
}

func TestOnlyGossipThatIsPassedOnTravelsFurther(t *testing.T) {
	t.Parallel()
	first, middle, last := start(t, config()), start(t, config()), start(t, config())
	keepApart(first, last)
	must(t, middle.Connect(first.Addr(), last.Addr()))
	linked(t, first, middle)
	linked(t, middle, last)
	eventually(t, "the mesh forms", func() bool {
		first.Gossip(0, []byte("pass"))
		middle.next(t)
		return len(last.packets) > 0
	})
	for _, text := range []string{"keep", "reject", "end"} {
		first.Gossip(0, []byte(text))
		middle.next(t)
	}
	for text := ""; text != "end"; {
		p := last.next(t)
		if text = string(p.Data); text != "pass" && text != "end" || p.From != middle.self || p.Origin != first.self {
			t.Fatalf("got %q from %v by %v", p.Data, p.From, p.Origin)
		}
	}
}

func TestAPeerThatKeepsSendingInvalidGossipIsCutOff(t *testing.T) {
	t.Parallel()
	a, b := pair(t, "tcp")
	for range 2 * cutOffScore {
		b.Gossip(0, []byte("reject"))
	}
	eventually(t, "it is disconnected", func() bool { return !a.connected(b.self) && len(a.Peers())+len(b.Peers()) == 0 })
	for range 2 {
		dialled, _ := b.reach(a.self)
		<-dialled
	}
	if len(a.Peers()) != 0 || a.timesLogged("cut off") != 1 {
		t.Errorf("peers %v, logged %d times", a.Peers(), a.timesLogged("cut off"))
	}
}

func TestRareOffencesAreForgivenAndACutOffEnds(t *testing.T) {
	var n neighbour
	now := time.Now()
	for range 100 {
		if now = now.Add(scoreHalfLife / 2); n.offend(now) {
			t.Fatal("cut off for rare offences")
		}
	}
	for !n.offend(now) {
	}
	if !n.cutOff(now.Add(cutOffTime-1)) || n.cutOff(now.Add(cutOffTime)) {
		t.Error("the cut-off does not last its time")
	}
}

func TestTheSieveDropsCopiesButNotTheMessageThatAForgeryImitates(t *testing.T) {
	h := newHost(config())
	defer func() { must(t, h.Close()) }()
	message := func(signature string, sequence int) *pb.Message {
		return &pb.Message{From: []byte(idOf(link.Peer{1})), Seqno: make([]byte, sequence), Signature: []byte(signature)}
	}
	rpc := new(pubsub.RPC)
	rpc.Publish = []*pb.Message{message("forged", 8), message("real", 8), message("real", 8), message("malformed", 99)}
	must(t, newSieve(h).sift(idOf(link.Peer{2}), rpc))
	if len(rpc.Publish) != 2 || string(rpc.Publish[1].Signature) != "real" {
		t.Errorf("left %v", rpc.Publish)
	}
}
