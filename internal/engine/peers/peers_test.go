package peers

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
)

func newPeers(t *testing.T) (*Peers, *rig.Rig) {
	r := rig.New(t, chaintest.Genesis(1, 2))
	ps := New(r.Host, r.Head, r, Events{})
	ps.MeetValidators()
	return ps, r
}

func (ps *Peers) packetFrom(id byte, validator bool, data []byte) *Packet {
	origin := link.Peer{1, id}
	ps.validators[origin] = validator
	return &Packet{Packet: link.Packet{From: origin, Origin: origin, Data: data}, author: ps.hear(origin)}
}

func TestAVoteIsParkedHoweverMuchOthersHaveParked(t *testing.T) {
	ps, _ := newPeers(t)
	large, vote := make([]byte, maxParkedBytesPerPeer), make([]byte, 300)
	for id := range byte(20) {
		ps.park(ps.packetFrom(id, true, large), nil)
	}
	if ps.parked.bytes != maxParkedBytes {
		t.Fatalf("%d bytes are parked", ps.parked.bytes)
	}
	if !ps.park(ps.packetFrom(100, true, vote), nil) {
		t.Error("a validator's vote found no room")
	}
	if ps.park(ps.packetFrom(101, false, vote), nil) {
		t.Error("a stranger was given room beyond the limit")
	}
}

func TestCopiesOfAParkedMessageTakeNoRoom(t *testing.T) {
	ps, _ := newPeers(t)
	for range 1000 {
		ps.park(ps.packetFrom(0, true, []byte("a vote")), nil)
	}
	if !ps.park(ps.packetFrom(0, true, []byte("another")), nil) || ps.Sizes().Parked != 2 {
		t.Errorf("%d are parked", ps.Sizes().Parked)
	}
}

func TestStrangersShareOneRationOfEchoes(t *testing.T) {
	ps, _ := newPeers(t)
	checked := 0
	for id := range byte(100) {
		if ps.MayCheckEcho(ps.packetFrom(id, false, nil)) {
			checked++
		}
	}
	if checked != echoesPerSecond {
		t.Errorf("%d echoes were checked", checked)
	}
	if !ps.MayCheckEcho(ps.packetFrom(100, true, nil)) {
		t.Error("they used up a validator's ration")
	}
}

func TestLongGossipUsesUpItsAllowanceSooner(t *testing.T) {
	passed := func(bytes int) (count int) {
		ps, _ := newPeers(t)
		for i := range 4 * gossipUnitsPerSecond {
			if ps.mayPassOn(ps.packetFrom(0, true, append(make([]byte, bytes), byte(i), byte(i>>8)))) {
				count++
			}
		}
		return count
	}
	if short, long := passed(1), passed(10*gossipUnitBytes); short < gossipUnitsPerSecond || long > short/10 {
		t.Errorf("%d short messages were passed on, and %d long ones", short, long)
	}
}

func TestAFetchAsksOneAtATimeUntilItMeetsSilence(t *testing.T) {
	ps, r := newPeers(t)
	var sources []link.Peer
	for id := range byte(200) {
		sources = append(sources, link.Peer{1, id})
	}
	item := wire.Item{Kind: wire.BlockItem}
	ps.Fetch(item, 0, func() bool { return true }, func() []link.Peer { return slices.Clone(sources) })
	ps.OnLacks(ps.packetFrom(0, false, nil), item)
	asked := []int{len(r.Sent)}
	for range 8 {
		r.Pass(r.Head.RoundTime())
		asked = append(asked, len(r.Sent))
	}
	if want := []int{2, 4, 8, 16, 32, 64, 128, 192, 200}; !slices.Equal(asked, want) {
		t.Errorf("round by round it has asked %v, not %v", asked, want)
	}
}

func TestGossipIsRememberedOnlyWhileItMayNotBePassedOnAgain(t *testing.T) {
	ps, r := newPeers(t)
	passes := func(data string) bool { return ps.mayPassOn(ps.packetFrom(0, true, []byte(data))) }
	half := r.Head.Chain().Lambda.Duration() / 2
	passes("old")
	r.Pass(half)
	passes("recent")
	r.Pass(half)
	if !passes("new") || passes("recent") || ps.gossip.passed.Len() != 2 {
		t.Errorf("%d subjects are remembered", ps.gossip.passed.Len())
	}
}
