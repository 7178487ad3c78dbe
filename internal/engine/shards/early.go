package shards

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	maxEarlyBodies = 16
	maxEarlyBytes  = 16 << 20
)

// earlyBodies is the latest bodies that came unasked. A feeder's can overtake the leader's ask that names it,
// which may have to wait for a dial. If one is lost, the leader asks again.
type earlyBodies struct {
	packets []*peers.Packet
	bytes   int
}

func (e *earlyBodies) keep(p *peers.Packet) {
	e.packets, e.bytes = append(e.packets, p), e.bytes+len(p.Data)
	for len(e.packets) > maxEarlyBodies || e.bytes > maxEarlyBytes {
		e.remove(0)
	}
}

// take returns a block's body that came from a feeder, or nil.
func (e *earlyBodies) take(block common.Hash, feeder link.Peer) *peers.Packet {
	for i, p := range e.packets {
		if p.From == feeder && p.Message.(*wire.Body).Item.Hash == block {
			e.remove(i)
			return p
		}
	}
	return nil
}

func (e *earlyBodies) remove(i int) {
	e.bytes -= len(e.packets[i].Data)
	e.packets = slices.Delete(e.packets, i, i+1)
}
