package p2p

import (
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/dbscp/dbscp/internal/base/link"
)

func TestEveryValidatorNeedsTheConnectionsOfThoseThatKeepIt(t *testing.T) {
	validators, needed, wanted := keys(300), map[link.Peer]map[link.Peer]bool{}, map[link.Peer][]link.Peer{}
	for _, self := range validators {
		h := &Host{self: self, roster: newRoster()}
		h.Prefer(validators)
		needed[self], wanted[self] = h.roster.needed(), h.roster.wanted()
	}
	for _, self := range validators {
		if len(needed[self]) != link.Neighbours || slices.ContainsFunc(wanted[self], func(other link.Peer) bool { return !needed[other][self] }) {
			t.Fatalf("%v needs %d peers, and one that it dials may trim it", self, len(needed[self]))
		}
	}
}

func TestAValidatorsAddressOutlastsThoseOfOtherPeers(t *testing.T) {
	h := &Host{roster: newRoster()}
	peers := keys(4 * maxRemembered)
	h.Prefer(peers[:1])
	for _, peer := range peers {
		h.roster.learn(peer, []ma.Multiaddr{ma.StringCast("/ip4/127.0.0.1/tcp/1")})
	}
	validator, _ := h.roster.addresses(peers[0])
	if other, _ := h.roster.addresses(peers[1]); len(validator) != 1 || len(other) != 0 {
		t.Errorf("it knows %v and %v", validator, other)
	}
}

func TestTrimmingSparesValidatorsNewcomersAndAShareOfOtherNodes(t *testing.T) {
	type counts struct{ validators, old, young int }
	for _, c := range []struct {
		needed        int
		spare, closed counts
	}{
		{128, counts{60, 130, 10}, counts{0, 40, 0}},
		{128, counts{130, 70, 0}, counts{34, 6, 0}},
		{4, counts{0, 0, 330}, counts{}},
		{4, counts{10, 6, 360}, counts{0, 6, 86}}, // it is about to refuse a validator
	} {
		spares := slices.Concat(
			slices.Repeat([]spare{{validator: true}}, c.spare.validators),
			slices.Repeat([]spare{{young: true}}, c.spare.young), make([]spare, c.spare.old))
		var closed counts
		for _, s := range surplus(spares, c.needed+len(spares)) {
			switch {
			case s.validator:
				closed.validators++
			case s.young:
				closed.young++
			default:
				closed.old++
			}
		}
		if closed != c.closed {
			t.Errorf("of %+v, it closes %+v", c.spare, closed)
		}
	}
}

func TestASeedThatHasNoRoomIsLeftAloneByANodeWithEnoughPeers(t *testing.T) {
	onEachTransport(t, func(t *testing.T, seed, n *node) {
		// Over TCP the reason is lost if the connection is reset first, and then the node comes back.
		eventually(t, "the node knows why", func() bool {
			for _, conn := range seed.swarm.Conns() {
				_ = conn.CloseWithError(network.ConnGarbageCollected)
				eventually(t, "it is back, as it has no other peer", func() bool { return seed.connected(n.self) && seed.roster.isLive(n.self) })
				linked(t, seed, n)
			}
			return !n.shouldRedial(seed.self, minPeers, time.Now().Add(maxRedialWait))
		})
		if !n.shouldRedial(seed.self, minPeers, time.Now().Add(maxCrowdedPause)) {
			t.Error("it stays away for good")
		}
	})
}

func TestAPeerIsDialledLessOftenTheLongerItIsAway(t *testing.T) {
	h := newHost(config())
	defer func() { must(t, h.Close()) }()
	now, n := time.Now(), h.neighbours.get(link.Peer{1})
	for away, wait := range map[time.Duration]time.Duration{time.Second: tendInterval, 16 * time.Second: 2 * time.Second, time.Hour: maxRedialWait} {
		n.absentSince, n.dial = now.Add(-away), &dial{start: now.Add(-wait)}
		due := h.shouldRedial(link.Peer{1}, 0, now)
		n.dial.start = now.Add(-wait / 8)
		if !due || h.shouldRedial(link.Peer{1}, 0, now) {
			t.Errorf("after %v away, the wait is not about %v", away, wait)
		}
	}
}

func TestPatienceGrowsWithStrainAtEitherEndAndReturns(t *testing.T) {
	h := newHost(config())
	defer func() { must(t, h.Close()) }()
	n := h.neighbours.get(link.Peer{1})
	check := func(when string, least, most time.Duration) {
		t.Helper()
		if got := h.patience(n, maxSilence); got < least || got > most {
			t.Errorf("%s it is %v", when, got)
		}
	}
	h.strain.note(time.Minute, time.Now().Add(-time.Hour))
	n.lapse(time.Now().Add(-time.Hour))
	check("long after", maxSilence, maxSilence+time.Second)
	n.lapse(time.Now())
	n.lapse(time.Now())
	check("after two lapses", 3*maxSilence, 5*maxSilence)
	n.lapses = fading{}
	h.strain.note(2*time.Second, time.Now())
	check("under strain", 3*maxSilence, 5*maxSilence)
	for range 100 {
		n.lapse(time.Now())
	}
	check("at worst", maxPatience, maxPatience)
}
