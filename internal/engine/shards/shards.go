// Package shards has all of the creation shards' data that is at a node: the shards that it stores, the
// bodies that it executes, the bundles in flight, and the blocks in its custody. It signs nothing.
package shards

import (
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/recent"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

const (
	// LoadedTransactions in one block or batch are taken as a sign of more to come.
	LoadedTransactions = 16

	maxStorerLag = 8 // blocks behind, past which a storer collects no bundles
	maxGapAge    = 10 * time.Minute
	scanPerEvent = 256 // beacon blocks
)

// Config says what a node stores.
type Config struct {
	Genesis       *hashchain.Genesis
	Follow        shard.Set
	Leap          bool
	PruneEpochs   uint64
	PruneArchived bool
	OwnUpload     int
	Held          disk.Folder
}

// Events is what the rest of the node does for this package.
type Events struct {
	// Votes reports whether the node may build beacon blocks, and so needs the beacon's bundles.
	Votes func() bool
	// Follows reports whether a shard's proposal is still in the running.
	Follows func(id shard.ID, block common.Hash) bool
	// Busy is called when the execution of a shard's body has begun or ended.
	Busy func(id shard.ID)
	// Valid is called when a proposal has been executed, and is valid.
	Valid func(id shard.ID, block common.Hash)
	// Final is called with transactions that are known to be final, maybe more than once.
	Final func(txs []*transfer.Tx)
	// Advanced is called when a storer has got further without a new beacon block.
	Advanced func()
	// Credited is called when a bundle has come for a shard.
	Credited func(id shard.ID)
	// Segment gets the whole segment that has a sealed block, for as long as that is needed. It calls then later, or never.
	Segment func(id shard.ID, h shard.Height, needed func() bool, then func(*archive.Seal, []*store.TxBlock)) bool
	// Released reports whether the archive has a block so safely that no holder need keep it.
	Released func(id shard.ID, h shard.Height) bool
	// Prunable reports whether every storer may do without it, too.
	Prunable func(id shard.ID, h shard.Height) bool
}

// Shards is a node's share of the creation shards.
type Shards struct {
	host   *host.Host
	head   *head.Head
	peers  *peers.Peers
	config Config
	events Events

	storers []*Storer  // by shard; nil where the node does not store
	leaving []*leaving // likewise
	bodies  []*body
	early   earlyBodies
	slowest slowest
	relays  *Relays
	custody *custody
}

// Open reads back the stored shards and the blocks in custody.
func Open(h *host.Host, hd *head.Head, ps *peers.Peers, config Config, events Events) (*Shards, error) {
	sh := &Shards{host: h, head: hd, peers: ps, config: config, events: events, storers: make([]*Storer, hd.Shards()), leaving: make([]*leaving, hd.Shards())}
	sh.relays = &Relays{host: h, head: hd, peers: ps, storers: sh.storers, votes: events.Votes, credited: events.Credited, sought: map[shard.ID]search{}}
	for range hd.Shards() {
		sh.relays.bundles = append(sh.relays.bundles, map[relaytx.Position]*relaytx.Bundle{})
	}
	sh.custody = &custody{
		host: h, head: hd, peers: ps, storers: sh.storers, relays: sh.relays,
		folder: config.Held, pruneEpochs: config.PruneEpochs, byHash: map[common.Hash]*heldBlock{},
	}
	if err := sh.loadStorers(); err != nil {
		return nil, err
	}
	return sh, sh.custody.load()
}

// Storer returns the node's storer of a shard, or nil.
func (sh *Shards) Storer(id shard.ID) *Storer { return sh.storers[id] }

// Relays returns the bundles in flight.
func (sh *Shards) Relays() *Relays { return sh.relays }

// Settle takes note of the beacon block that has just become the head. [Shards.Proceed] must follow it, or a run of them.
func (sh *Shards) Settle(block *hashchain.Block) {
	sh.settleBodies(block)
	sh.custody.settle(block)
	for _, b := range block.Payouts {
		sh.relays.Keep(b)
	}
}

// Proceed brings everything up to the head.
func (sh *Shards) Proceed() {
	sh.host.InTurn(sh.assignStorers, sh.each((*Storer).reprice), sh.PruneBodies, sh.relays.prune, sh.each((*Storer).advance), sh.custody.sweep, sh.relays.pullAll)
}

// Sweep drops what has been kept for long enough, and takes up what has stalled.
func (sh *Shards) Sweep() {
	sh.custody.sweep()
	sh.custody.askStorers()
	sh.each((*Storer).retire)()
	sh.each((*Storer).sweep)()
	sh.sweepLeaving()
}

// Backfill fetches the tx blocks that the storers have leapt over.
func (sh *Shards) Backfill() { sh.each((*Storer).backfill)() }

// Prune deletes old tx blocks, if the node is set to, and otherwise takes back any that it left to the archive.
func (sh *Shards) Prune() {
	switch {
	case sh.config.PruneEpochs > 0:
		sh.each(func(st *Storer) {
			st.prune()
			st.watchArchives()
		})()
	case sh.config.PruneArchived:
		sh.each((*Storer).thin)()
	default:
		sh.each((*Storer).restock)()
	}
}

// each returns the step of doing something for every storer.
func (sh *Shards) each(do func(*Storer)) func() {
	return func() {
		for _, st := range sh.storers {
			if st != nil {
				do(st)
			}
		}
	}
}

// loadStorers reopens the shards on disk. A node that leaves the table keeps them, and serves them.
func (sh *Shards) loadStorers() error {
	onDisk, err := sh.head.Store().Shards()
	if err != nil {
		return err
	}
	drawn, ended, err := sh.head.Store().Tenures()
	if err != nil {
		return err
	}
	for _, shards := range []shard.Set{onDisk, drawn, ended, sh.config.Follow} {
		for id := range shards.All() {
			if int(id) >= sh.head.Shards().Creation() {
				return fmt.Errorf("shard %d cannot be stored: the creation shards are 0 to %d", id, sh.head.Shards().Creation()-1)
			}
			if ended.Has(id) {
				sh.leaving[id] = &leaving{drop: sh.head.Store().Drop(id)}
			} else if err := sh.openStorer(id, drawn.Has(id)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (sh *Shards) openStorer(id shard.ID, drawn bool) error {
	if sh.storers[id] != nil {
		return nil
	}
	st := &Storer{host: sh.host, head: sh.head, peers: sh.peers, shards: sh, id: id, tree: sh.config.Genesis.Tree(id), pool: mempool.New(mempool.DefaultLimits)}
	head, err := sh.head.Store().ShardHead(id)
	if errors.Is(err, disk.ErrNotFound) {
		head, err = &store.ShardHead{StateRoot: st.tree.Root()}, nil
	}
	if err != nil {
		return err
	}
	if st.tree, err = sh.head.Store().Tree(id, head, st.tree); err != nil {
		return err
	}
	if st.tail, err = sh.head.Store().ShardTail(id); err != nil {
		return err
	}
	st.last, st.through, st.trees = *head, head.Final, recent.NewTrees(head.Height, st.tree)
	if st.renewPatience(); drawn {
		st.term = &term{reached: head.Height, claimed: sh.host.Now()}
	}
	sh.storers[id] = st
	return nil
}
