package shards

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// push sends a final block's bundles to their destinations' storers. One that gets none pulls it.
//
// Where all validators are neighbours the leader does it, and leaves out the signers, which have them.
// In a larger table it would have to dial nearly everyone, so the source's storers share the work.
func (sh *Shards) push(b *body) {
	table := sh.head.State().HeadEpoch().Table
	serves := func(_ int, m cert.Member) bool { return !b.signers.Has(m) }
	if len(table) > link.Neighbours+1 && !sh.head.Legacy().LeadersPush {
		serves = counterparts(table.Storers(b.header.Shard), sh.host.Self())
	} else if b.signers == nil {
		serves = nil
	}
	if serves == nil {
		return
	}
	for _, bundle := range b.result.Outgoing {
		sh.host.Send(&wire.Bundle{Bundle: *bundle.FinalAt(b.final)}, receivers(table, sh.head.Shards(), bundle.Destination, serves)...)
	}
}

// counterparts returns which storers of any destination one of a source's storers serves, or nil if it is none.
// They are those of its own rank, so the same pairs talk in every block, both ways, and keep their connections.
func counterparts(storers []link.Peer, self link.Peer) func(rank int, m cert.Member) bool {
	own := slices.Index(storers, self)
	if own < 0 {
		return nil
	}
	return func(rank int, _ cert.Member) bool { return rank%len(storers) == own }
}

// receivers returns those of a destination's storers that the node serves. Every voter stores the beacon.
func receivers(table epoch.Table, n shard.Count, destination shard.ID, serves func(rank int, m cert.Member) bool) (to []link.Peer) {
	rank := 0
	for i, m := range table {
		if m.Holds(destination) || destination == n.Combining() {
			if serves(rank, cert.Member(i)) {
				to = append(to, m.Peer)
			}
			rank++
		}
	}
	return to
}
