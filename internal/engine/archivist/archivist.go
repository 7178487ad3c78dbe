// Package archivist is a node's part in the coded archive. As a storer it drafts seals, as a signer it checks and holds
// their segments, as a keeper it pulls, checks, repairs and hands over pieces, and for anyone it reads sealed blocks back.
//
// Nothing here is dropped by the clock: only on other validators' word that they have it.
package archivist

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// Events is what the rest of the node does for this package.
type Events struct {
	// Drafted is called when a shard's leader has a seal to propose.
	Drafted func(id shard.ID)
	// Follows reports whether a shard's proposal is still in the running.
	Follows func(id shard.ID, block common.Hash) bool
}

// node is what every part of the archivist acts on.
type node struct {
	host  *host.Host
	head  *head.Head
	peers *peers.Peers
	local *local
}

// Archivist is a node's part in the archive. It does nothing under protocol 1.
type Archivist struct {
	*node
	claims   *claims
	gatherer *gatherer
	racks    []*rack // by creation shard
	drafts   []*draft
	vouching *vouching
	holding  *holding
	herald   herald
	coding   *rations
}

// Open finds the segments that the node holds. It reads its pieces later, a few files at a time.
func Open(h *host.Host, hd *head.Head, ps *peers.Peers, held, kept disk.Folder, events Events) (*Archivist, error) {
	n := &node{h, hd, ps, newLocal(hd.Store(), held, kept)}
	a := &Archivist{node: n, claims: newClaims(n), vouching: &vouching{node: n, follows: events.Follows}, coding: newRations(n)}
	a.gatherer, a.holding = newGatherer(n, a.claims), &holding{node: n, claims: a.claims}
	files, err := kept.List()
	if err != nil {
		return nil, err
	}
	for id := range shard.ID(hd.Shards().Creation()) {
		a.racks = append(a.racks, &rack{node: n, id: id, claims: a.claims, gatherer: a.gatherer, blank: len(files) == 0})
		a.drafts = append(a.drafts, &draft{node: n, id: id, drafted: events.Drafted})
	}
	return a, a.holding.load()
}

// Proceed brings everything up to the head.
func (a *Archivist) Proceed() {
	if a.head.State().Keepers == nil {
		return
	}
	a.claims.follow()
	a.vouching.prune()
	for _, r := range a.racks {
		r.follow()
	}
}

// Tick does the chores that no event prompts.
func (a *Archivist) Tick() {
	if a.head.State().Keepers == nil {
		return
	}
	a.claims.tick()
	a.gatherer.sweep()
	for id, r := range a.racks {
		r.tick()
		a.drafts[id].retry()
	}
	a.announce()
	a.holding.sweep()
}

// Released reports whether a block is sealed, and enough keepers say that they have it for its holders to drop it.
func (a *Archivist) Released(id shard.ID, h shard.Height) bool {
	seal := a.sealOf(id, h)
	return seal != nil && seal.Number < a.claims.tally(id).released
}

// Prunable reports whether a storer may drop a block too: it is released, the slots follow the stake, and the loss of
// any min_storers − 1 keepers would leave enough pieces.
func (a *Archivist) Prunable(id shard.ID, h shard.Height) bool {
	return a.Released(id, h) && a.claims.tally(id).spread && a.head.State().Keepers.Settled(id)
}

// sealOf returns the seal of a block, or nil if it has none or the node has not filled that in.
func (n *node) sealOf(id shard.ID, h shard.Height) *archive.Seal {
	if shelves := n.head.State().Shelves; int(id) >= len(shelves) || !shelves[id].Has(h) {
		return nil
	}
	seal, _ := n.head.Store().SealOf(id, h)
	return seal
}

func (n *node) shelf(id shard.ID) *archive.Shelf { return &n.head.State().Shelves[id] }

// nodeOf returns the node that a keeper runs, or false if it has left the registry.
func (n *node) nodeOf(keeper *archive.Keeper) (link.Peer, bool) {
	s := n.head.State()
	if m, seated := s.Current.Table.Find(keeper.Address); seated {
		return s.Current.Table[m].Peer, true
	}
	if v := s.Registry.Find(keeper.Address); v != nil {
		return v.Peer, true
	}
	return link.Peer{}, false
}

// rotation returns where to start in a list of sources. It differs between nodes, so that they do not all ask the same one.
func (n *node) rotation() int { return n.peers.NextTurn() + int(n.host.Self()[0]) }

// elapsed reports whether some time has passed since a moment, or the clock has been set back past it.
func (n *node) elapsed(since time.Time, d time.Duration) bool {
	passed := n.host.Now().Sub(since)
	return passed >= d || passed < 0
}
