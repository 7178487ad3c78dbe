package nettest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

// The kinds of NAT, as rules of a router.
const (
	keepsPorts  = "out oifname wan masquerade"
	movesUDP    = "out oifname wan meta l4proto udp masquerade to :40000"
	symmetric   = "out oifname wan masquerade fully-random" // a new port for each destination
	forwardsTCP = "in iifname wan tcp dport 4001 dnat to 192.168.0.2:26600"
)

// natted is two validators behind different NATs, and some full nodes that all can reach. A quorum
// takes both validators, and each is the only storer, and so the only leader, of its shard.
type natted struct {
	*network
	in         *internet
	seed       string // the one address that the nodes know
	hosts      []host // of the public nodes
	public     []*node
	validators [2]*node
}

func newNatted(t *testing.T, public int, flags ...string) *natted {
	t.Parallel()
	n := &natted{in: newInternet(t, 20*time.Millisecond)}
	n.network = newNetwork(t, devnet.Options{Validators: 2, FullNodes: public, MinStorers: 1})
	for i := 2; i < 2+public; i++ {
		h := n.in.host()
		if n.seed == "" {
			n.seed = n.address(i, h)
		}
		n.hosts, n.public = append(n.hosts, h), append(n.public, n.start(i, h, n.seed, flags...))
	}
	for _, node := range n.public {
		node.await("the public nodes have met", func(s status) bool { return s.Peers == public-1 })
	}
	return n
}

func (n *natted) startBehind(rules ...string) {
	for i := range n.validators {
		n.validators[i] = n.start(i, n.in.hostBehind(rules...), n.seed)
	}
	n.awaitMeeting()
}

func (n *natted) awaitMeeting() {
	began := time.Now()
	for _, v := range n.validators {
		v.await("the validators have met", func(s status) bool { return s.Peers == len(n.public)+1 })
	}
	n.t.Logf("the validators met %v after starting", time.Since(began).Round(time.Millisecond))
}

// checkBothWork has each validator vote, lead its shard, and answer for it to the other.
func (n *natted) checkBothWork() {
	n.t.Helper()
	for id := range shard.ID(2) {
		n.pay(n.validators[1-id], id)
	}
}

// Only one of the two need have noticed that the circuit is no longer needed.
func (n *natted) punched() bool {
	left := func(i int) bool {
		return strings.Contains(n.validators[i].log(), `direct connection" peer=`+n.genesis.Validators[1-i].Peer.String())
	}
	return left(0) || left(1)
}

func (n *natted) checkRelaysAreSpare() {
	eventually(n.t, "a hole is punched", n.punched)
	for _, relay := range n.public {
		relay.stop()
	}
	n.checkBothWork()
}

func TestValidatorsBehindNATsPunchAHoleAndOutliveTheirRelay(t *testing.T) {
	n := newNatted(t, 1)
	n.startBehind(keepsPorts)
	n.checkRelaysAreSpare()
}

func TestAHoleIsPunchedThroughNATsThatChangeThePort(t *testing.T) {
	n := newNatted(t, 2)
	n.startBehind(movesUDP, keepsPorts)
	n.checkRelaysAreSpare()
}

func TestValidatorsBehindSymmetricNATsWorkThroughWhicheverRelayIsUp(t *testing.T) {
	n := newNatted(t, 2)
	n.startBehind(symmetric)
	n.checkBothWork()
	n.public[0].stop()
	n.checkBothWork()
	n.public[0] = n.start(2, n.hosts[0], n.seed)
	n.public[0].await("the first relay is back", func(s status) bool { return s.Peers == 3 })
	n.public[1].stop()
	n.checkBothWork()
	n.pay(n.public[0], 0)
	if n.punched() {
		t.Error("a hole was punched, so the relays were not put to the test")
	}
}

func TestAForwardedPortThatIsAnnouncedNeedsNoRelay(t *testing.T) {
	n := newNatted(t, 1, "--relay=false")
	forwarded := n.in.hostBehind(forwardsTCP, symmetric)
	n.validators[0] = n.start(0, forwarded, n.seed, "--announce", fmt.Sprint(forwarded.outside, ":4001"))
	n.validators[1] = n.start(1, n.in.hostBehind(symmetric), n.seed)
	n.awaitMeeting()
	n.checkBothWork()
}

func TestANodeOnAPublicAddressDialsNoPrivateOneThatItsPeersName(t *testing.T) {
	t.Parallel()
	n := &natted{in: newInternet(t, 20*time.Millisecond)}
	n.in.network = [3]byte{198, 51, 100}
	n.network = newNetwork(t, devnet.Options{Validators: 2, FullNodes: 2, MinStorers: 1})
	seed := n.in.host()
	n.seed = n.address(2, seed)
	n.public = []*node{n.start(2, seed, n.seed)}
	n.startBehind(keepsPorts)
	n.start(3, n.in.host(), n.seed).await("a newcomer has reached the validators", func(s status) bool { return s.Peers == 3 })
	n.checkBothWork()
	if strays := n.in.strays.Load(); strays > 0 {
		t.Errorf("%d packets were sent to private addresses", strays)
	}
}
