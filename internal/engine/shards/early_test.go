package shards

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

func TestAnEarlyBodyIsTakenOnceFromItsFeederAndOnlyTheLatestAreKept(t *testing.T) {
	feeder := link.Peer{1}
	for bytes, kept := range map[int]int{1: maxEarlyBodies, maxEarlyBytes / 4: 4} {
		var e earlyBodies
		data := make([]byte, bytes)
		for i := range kept + 1 {
			e.keep(&peers.Packet{Packet: link.Packet{From: feeder, Data: data}, Message: &wire.Body{Item: wire.Item{Hash: common.Hash{byte(i)}}}})
		}
		if e.take(common.Hash{0}, feeder) != nil || e.take(common.Hash{1}, link.Peer{2}) != nil {
			t.Errorf("of %d bytes each, the oldest was kept, or another peer's was taken", bytes)
		}
		if e.take(common.Hash{1}, feeder) == nil || e.take(common.Hash{1}, feeder) != nil || e.bytes != (kept-1)*bytes {
			t.Errorf("of %d bytes each, the next was not taken exactly once", bytes)
		}
	}
}
