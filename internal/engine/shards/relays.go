package shards

import (
	"errors"
	"maps"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

const (
	// pullShare of a round is how long a destination waits for a push before it pulls.
	pullShare = 8
	maxPulls  = 64 // bundles being pulled for one destination
)

// Relays is the final bundles that a node has, and their destinations have not applied.
type Relays struct {
	host     *host.Host
	head     *head.Head
	peers    *peers.Peers
	storers  []*Storer
	votes    func() bool
	credited func(shard.ID)

	bundles []map[relaytx.Position]*relaytx.Bundle // by destination
	sought  map[shard.ID]search
}

// release makes a block's bundles final.
func (rs *Relays) release(outgoing []*relaytx.Bundle, final epoch.Height) {
	for _, b := range outgoing {
		rs.Keep(b.FinalAt(final))
	}
}

// Keep keeps a genuine bundle for as long as its destination has not applied it.
func (rs *Relays) Keep(b *relaytx.Bundle) {
	if !rs.head.State().Tips[b.Destination].Inbox.Awaits(b.Position()) {
		return
	}
	if rs.bundles[b.Destination][b.Position()] == nil {
		rs.bundles[b.Destination][b.Position()] = b
	}
	if st := rs.storers[b.Destination]; st != nil && st.NearTip() {
		st.incoming.add(b)
	}
}

func (rs *Relays) prune() {
	for id, bundles := range rs.bundles {
		inbox := rs.head.State().Tips[id].Inbox
		maps.DeleteFunc(bundles, func(at relaytx.Position, _ *relaytx.Bundle) bool { return !inbox.Awaits(at) })
	}
}

// Next returns the first bundles of an inbox, as far as the node has them without a gap.
func (rs *Relays) Next(id shard.ID) (next []*relaytx.Bundle) {
	for _, notice := range rs.head.State().Tips[id].Inbox {
		b := rs.bundles[id][notice.Position]
		if b == nil {
			break
		}
		next = append(next, b)
	}
	return next
}

// applies reports whether the node needs the bundles of a destination now.
func (rs *Relays) applies(id shard.ID) bool {
	if id == rs.head.Shards().Combining() {
		return rs.votes()
	}
	return rs.storers[id] != nil && rs.storers[id].NearTip()
}

func bundleItem(destination shard.ID, at relaytx.Position) wire.Item {
	return wire.Item{Kind: wire.BundleItem, Shard: destination, Source: at.Source, Number: uint64(at.Height)}
}

func (rs *Relays) lacks(id shard.ID, at relaytx.Position) bool {
	return (rs.applies(id) || rs.sought[id].at == at) && rs.bundles[id][at] == nil && rs.head.State().Tips[id].Inbox.Awaits(at)
}

// pullAll asks for the bundles that have not come, from their source's storers and then from
// anyone who may have signed for them, for as long as it takes.
func (rs *Relays) pullAll() {
	for i := range rs.bundles {
		id, pulls := shard.ID(i), 0
		if !rs.applies(id) {
			continue
		}
		for _, notice := range rs.head.State().Tips[id].Inbox {
			if b := rs.bundles[id][notice.Position]; b != nil {
				rs.Keep(b) // it may have come while the storer was behind
			} else if pulls++; pulls <= maxPulls {
				rs.pull(id, notice.Position)
			}
		}
	}
}

func (rs *Relays) pull(id shard.ID, at relaytx.Position) {
	if at.Source == rs.head.Shards().Combining() || rs.storers[at.Source] != nil {
		rs.rebuildOwn(id, at)
	}
	rs.peers.Fetch(bundleItem(id, at), rs.head.RoundTime()/pullShare,
		func() bool { return rs.lacks(id, at) },
		func() []link.Peer {
			table := rs.head.State().Current.Table
			return rs.peers.Others(table.Storers(at.Source), table.Storers(id), rs.peers.Connected(), table.Peers())
		})
}

// rebuildOwn looks for a bundle in the node's own store, which may be the only place left to find it.
func (rs *Relays) rebuildOwn(id shard.ID, at relaytx.Position) {
	if rs.peers.Fetching(bundleItem(id, at)) {
		return
	}
	var b *relaytx.Bundle
	rs.host.Work(func() { b, _ = rs.head.Store().Bundle(id, at) }, func() {
		if b != nil {
			rs.came(b)
		}
	})
}

// OnBundle takes a bundle that was pushed or pulled.
func (rs *Relays) OnBundle(p *peers.Packet, b *relaytx.Bundle) {
	if !rs.head.Shards().Has(b.Destination) || !rs.lacks(b.Destination, b.Position()) {
		return
	}
	inbox := rs.head.State().Tips[b.Destination].Inbox
	rs.peers.Verify(p, func() error {
		if !inbox.Proves(b.Destination, b) {
			return errors.New("the bundle is not the one that the hash chain has")
		}
		return nil
	}, func() { rs.came(b) })
}

func (rs *Relays) came(b *relaytx.Bundle) {
	rs.Keep(b)
	rs.credited(b.Destination)
}
