// Package head is the node's copy of the hash chain: the state at its head, the blocks below, and the key
// proofs that check the next. It stores what it is given as final, and decides nothing.
package head

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/recent"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Head is the hash chain as far as the node has it.
type Head struct {
	host       *host.Host
	store      *store.Store
	checkpoint *Checkpoint

	state    *hashchain.State
	decision *hashchain.Decision
	recent   recent.States
	tail     epoch.Height
	rings    map[epoch.Number]*Keys
}

// Open reads back where the hash chain had got to. The checkpoint may be nil.
func Open(h *host.Host, chains disk.Database, genesis *hashchain.Genesis, scheme sig.Scheme, checkpoint *Checkpoint) (_ *Head, err error) {
	hd := &Head{host: h, checkpoint: checkpoint, rings: map[epoch.Number]*Keys{}}
	if hd.store, err = store.Open(chains, hashchain.NewChain(genesis, scheme), genesis); err != nil {
		return nil, err
	}
	last, err := hd.store.Head()
	if err != nil {
		return nil, err
	}
	if last.Height > 0 {
		hd.decision = &last.Decision
	}
	if hd.tail, err = hd.store.Tail(); err != nil {
		return nil, err
	}
	if c := checkpoint; c != nil {
		if b, err := hd.store.Block(c.Height); err == nil && b.Hash() != c.Hash {
			return nil, fmt.Errorf("the stored block %d is %v, not the checkpoint's %v", c.Height, b.Hash(), c.Hash)
		}
	}
	return hd, hd.store.Replay(last.Epoch, hd.advance)
}

func (hd *Head) advance(s *hashchain.State) {
	hd.state = s
	hd.recent.Add(s)
}

// State returns the beacon state at the head.
func (hd *Head) State() *hashchain.State { return hd.state }

// StateAt returns the beacon state after a block of the last few minutes, or nil.
func (hd *Head) StateAt(h epoch.Height) *hashchain.State { return hd.recent.At(h) }

// TimeOf returns the timestamp of a final block, or zero if it is older than any that the node has.
func (hd *Head) TimeOf(h epoch.Height) epoch.Time {
	if s := hd.recent.At(h); s != nil {
		return s.Head.Time
	}
	if b, err := hd.store.Block(h); err == nil {
		return b.Time
	}
	return 0
}

// Decision returns the head's decision, or nil at genesis.
func (hd *Head) Decision() *hashchain.Decision { return hd.decision }

// Tail returns the lowest height from which the node has every beacon block.
func (hd *Head) Tail() epoch.Height { return hd.tail }

// Store returns the node's chains. It is the only method that a job may call.
func (hd *Head) Store() *store.Store { return hd.store }

// Chain returns the rules of the next block.
func (hd *Head) Chain() *hashchain.Chain { return hd.state.Chain() }

// Legacy returns how the protocol of the next block differs from the latest.
func (hd *Head) Legacy() legacy.Rules { return legacy.Of(hd.Chain().Protocol) }

// Shards returns the number of shards.
func (hd *Head) Shards() shard.Count { return hd.Chain().Shards }

// RoundTime returns the unit of the node's waits.
func (hd *Head) RoundTime() time.Duration { return hd.Chain().RoundTime.Duration() }

// Live reports whether the head is as recent as a live network's would be.
func (hd *Head) Live() bool {
	const patience = 3
	c := hd.Chain()
	return hd.host.Timestamp() <= hd.state.Head.Time.Add(patience*(c.Heartbeat+4*c.Lambda)+c.MaxClockSkew)
}

// Awaits reports whether a destination has yet to apply one of a final block's bundles.
func (hd *Head) Awaits(header *hashchain.HashBlock, final epoch.Height) bool {
	for destination := range header.Destinations.All() {
		if hd.state.Tips[destination].Inbox.Awaits(relaytx.Position{Height: final, Source: header.Shard}) {
			return true
		}
	}
	return false
}

// Append stores the next block and makes it the head. It reports whether the node carries on.
func (hd *Head) Append(t *hashchain.Transition, decision *hashchain.Decision) bool {
	hd.matchCheckpoint(t.Block)
	began := hd.host.Now()
	if !hd.host.Write("a beacon block", func() error { return hd.store.Append(t, decision, hd.unsavedKeys()) }) {
		return false
	}
	hd.host.Timed(host.StageStore, began)
	hd.decision = decision
	hd.advance(t.State)
	return true
}

// Land makes a block that opens a later epoch the head, with nothing below it yet. It reports whether the node carries on.
func (hd *Head) Land(t *hashchain.Transition, decision *hashchain.Decision, keys store.Keys) bool {
	if !hd.host.Write("a beacon state", func() error { return hd.store.Land(t, decision, keys) }) {
		return false
	}
	clear(hd.rings)
	hd.decision, hd.tail = decision, t.Block.Height
	hd.advance(t.State)
	return true
}

// Prepend stores the blocks below the tail, highest first, and the state after the first if that opens
// an epoch. It reports whether the node carries on.
func (hd *Head) Prepend(blocks []*hashchain.Block, keys store.Keys, opened *hashchain.State) bool {
	hd.matchCheckpoint(blocks...)
	return hd.host.Write("old beacon blocks", func() (err error) {
		hd.tail, err = hd.store.Prepend(blocks, keys, opened)
		return err
	})
}
