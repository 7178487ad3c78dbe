package engine

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/chaintest"
	"github.com/dbscp/dbscp/internal/link"
)

// stoppedClock is a runtime in which no allowance is ever renewed.
type stoppedClock struct{ Runtime }

func (stoppedClock) Now() time.Time { return time.Unix(1_800_000_000, 0) }

func bareEngine() *Engine {
	n := chaintest.New(chaintest.Genesis(1, 2))
	e := &Engine{chain: n.Chain, state: n.State, peers: newPeers(), parked: parking{has: map[packetCopy]bool{}}}
	e.runtime, e.peers.validators = stoppedClock{}, map[link.Peer]bool{}
	return e
}

func (e *Engine) packetFrom(id byte, validator bool, data []byte) *packet {
	origin := link.Peer{1, id}
	e.peers.validators[origin] = validator
	return &packet{Packet: link.Packet{From: origin, Origin: origin, Data: data}, author: e.hear(origin)}
}

func TestAVoteIsParkedHoweverMuchOthersHaveParked(t *testing.T) {
	e, large, vote := bareEngine(), make([]byte, maxParkedBytesPerPeer), make([]byte, 300)
	for id := range byte(100) {
		e.park(e.packetFrom(id, true, large), nil)
	}
	if e.parked.bytes != maxParkedBytes {
		t.Fatalf("%d bytes are parked", e.parked.bytes)
	}
	if !e.park(e.packetFrom(100, true, vote), nil) {
		t.Error("a validator's vote found no room")
	}
	if e.park(e.packetFrom(101, false, vote), nil) {
		t.Error("a stranger was given room beyond the limit")
	}
}

func TestStrangersShareOneRationOfEchoes(t *testing.T) {
	e, checked := bareEngine(), 0
	for id := range byte(100) {
		if e.mayCheckEcho(e.packetFrom(id, false, nil)) {
			checked++
		}
	}
	if checked != echoesPerSecond {
		t.Errorf("%d echoes were checked", checked)
	}
	if !e.mayCheckEcho(e.packetFrom(100, true, nil)) {
		t.Error("they used up a validator's ration")
	}
}

func TestCopiesOfAParkedMessageTakeNoRoom(t *testing.T) {
	e := bareEngine()
	for range 1000 {
		e.park(e.packetFrom(0, true, []byte("a vote")), nil)
	}
	if !e.park(e.packetFrom(0, true, []byte("another")), nil) || len(e.parked.packets) != 2 {
		t.Errorf("%d are parked", len(e.parked.packets))
	}
}
