package engine

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/chaintest"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// stoppedClock is a runtime in which no allowance is ever renewed.
type stoppedClock struct{ Runtime }

func (stoppedClock) Now() time.Time { return time.Unix(1_800_000_000, 0) }

func bareEngine() *Engine {
	n := chaintest.New(chaintest.Genesis(1, 2))
	e := &Engine{chain: n.Chain, state: n.State, peers: newPeers()}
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

func TestLongGossipUsesUpItsAllowanceSooner(t *testing.T) {
	taken := func(signers int) (count int) {
		e := bareEngine()
		m := &wire.Quorum{}
		m.Height, m.Certificate.Signers = 2, make([]byte, signers)
		data, lane := wire.Encode(m)
		p := e.packetFrom(0, true, data)
		p.Lane, p.Gossip, p.author.status.Height = lane, true, 1
		for range 2 * gossipPerSecond {
			if e.Receive(p.Packet) == link.PassOn {
				count++
			}
			e.takeParked(func(parked) bool { return true })
		}
		return count
	}
	if short, long := taken(1), taken(10*gossipUnitBytes); short < gossipPerSecond || long > short/10 {
		t.Errorf("%d short messages were passed on, and %d long ones", short, long)
	}
}
