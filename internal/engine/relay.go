package engine

import (
	"errors"
	"maps"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// pullShare of a round is how long a destination waits for a push before it pulls.
const pullShare = 8

// release makes a block's bundles final.
func (e *Engine) release(outgoing []*relaytx.Bundle, final epoch.Height) {
	for _, b := range outgoing {
		e.keepBundle(b.FinalAt(final))
	}
}

// keepBundle keeps a genuine bundle for as long as its destination has not applied it.
func (e *Engine) keepBundle(b *relaytx.Bundle) {
	if !e.state.Tips[b.Destination].Inbox.Awaits(b.Position()) {
		return
	}
	if e.bundles[b.Destination][b.Position()] == nil {
		e.bundles[b.Destination][b.Position()] = b
	}
	if st := e.storers[b.Destination]; st != nil && e.nearTip(st) {
		st.incoming.add(b)
	}
}

func (e *Engine) pruneBundles() {
	for id, bundles := range e.bundles {
		inbox := e.state.Tips[id].Inbox
		maps.DeleteFunc(bundles, func(at relaytx.Position, _ *relaytx.Bundle) bool { return !inbox.Awaits(at) })
	}
}

// nextBundles returns the first bundles of an inbox, as far as the node has them without a gap.
func (e *Engine) nextBundles(id shard.ID) (next []*relaytx.Bundle) {
	for _, notice := range e.state.Tips[id].Inbox {
		b := e.bundles[id][notice.Position]
		if b == nil {
			break
		}
		next = append(next, b)
	}
	return next
}

// push sends the bundles of the node's own block to those of their destinations' storers that did
// not sign it, and so do not have them. Every voter stores the beacon.
func (e *Engine) push(b *body) {
	if b.signers == nil {
		return
	}
	for _, bundle := range b.result.Outgoing {
		var to []link.Peer
		for i, m := range e.state.HeadEpoch().Table {
			if !b.signers.Has(cert.Member(i)) && (m.Stores.Has(bundle.Destination) || bundle.Destination == e.chain.Shards.Combining()) {
				to = append(to, m.Peer)
			}
		}
		e.send(&wire.Bundle{Bundle: *bundle.FinalAt(b.final)}, to...)
	}
}

// applies reports whether the node needs the bundles of a destination now.
func (e *Engine) applies(id shard.ID) bool {
	if id == e.chain.Shards.Combining() {
		return e.votes()
	}
	return e.storers[id] != nil && e.nearTip(e.storers[id])
}

func bundleItem(destination shard.ID, at relaytx.Position) wire.Item {
	return wire.Item{Kind: wire.BundleItem, Shard: destination, Source: at.Source, Number: uint64(at.Height)}
}

func (e *Engine) lacksBundle(id shard.ID, at relaytx.Position) bool {
	return e.applies(id) && e.bundles[id][at] == nil && e.state.Tips[id].Inbox.Awaits(at)
}

// pullBundles asks for the bundles that have not come, from their source's storers and then from
// anyone who may have signed for them, for as long as it takes.
func (e *Engine) pullBundles() {
	for i := range e.bundles {
		id, pulls := shard.ID(i), 0
		if !e.applies(id) {
			continue
		}
		for _, notice := range e.state.Tips[id].Inbox {
			if b := e.bundles[id][notice.Position]; b != nil {
				e.keepBundle(b) // it may have come while the storer was behind
			} else if pulls++; pulls <= maxPulls {
				e.pull(id, notice.Position)
			}
		}
	}
}

func (e *Engine) pull(id shard.ID, at relaytx.Position) {
	if at.Source == e.chain.Shards.Combining() || e.storers[at.Source] != nil {
		e.rebuildOwn(id, at)
	}
	e.fetch(bundleItem(id, at), e.chain.RoundTime.Duration()/pullShare,
		func() bool { return e.lacksBundle(id, at) },
		func() []link.Peer {
			table := e.state.Current.Table
			return e.others(table.Storers(at.Source), table.Storers(id), e.network.Peers(), table.Peers())
		})
}

// rebuildOwn looks for a bundle in the node's own store, which may be the only place left to find it.
func (e *Engine) rebuildOwn(id shard.ID, at relaytx.Position) {
	if e.wants[bundleItem(id, at)] != nil {
		return
	}
	var b *relaytx.Bundle
	e.work(func() { b, _ = e.store.Bundle(id, at) }, func() {
		if b != nil {
			e.bundleCame(b)
		}
	})
}

func (e *Engine) onBundle(p *packet, b *relaytx.Bundle) {
	if !e.chain.Shards.Has(b.Destination) || !e.lacksBundle(b.Destination, b.Position()) {
		return
	}
	inbox := e.state.Tips[b.Destination].Inbox
	e.verify(p, func() error {
		if !inbox.Proves(b.Destination, b) {
			return errors.New("the bundle is not the one that the hash chain has")
		}
		return nil
	}, func() { e.bundleCame(b) })
}

func (e *Engine) bundleCame(b *relaytx.Bundle) {
	e.keepBundle(b)
	e.nudge(e.contests[b.Destination])
	e.nudgeBeacon()
	e.admit()
	e.moved()
}
