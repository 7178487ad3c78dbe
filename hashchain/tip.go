package hashchain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Tip is what the next block of a shard builds on. The combining shard's cursor and inbox are the beacon's.
type Tip struct {
	Hash      common.Hash // of the last final hash block, or zero
	Height    shard.Height
	Anchor    epoch.Height // the lowest that the next block may have
	StateRoot common.Hash
	Cursor    relaytx.Position
	Inbox     relaytx.Inbox

	// These are of the beacon block that opened the shard's rounds.
	Round  shard.Round
	Seed   common.Hash
	Opened epoch.Time // when the round after Round opened
}

// Extends reports whether a hash block is of this epoch and builds on its shard's tip.
// Once that has ceased to be so, the block can never become final.
func (s *State) Extends(b *HashBlock) bool {
	return s.chain.Shards.Has(b.Shard) && b.Epoch == s.Current.Number &&
		b.Parent == s.Tips[b.Shard].Hash && b.Height == s.Tips[b.Shard].Height+1
}

// CheckHashBlock reports why the next beacon block, stamped with a time, could not make a hash block
// final. It checks no signature.
func (s *State) CheckHashBlock(b *HashBlock, at epoch.Time) error {
	if !s.Extends(b) {
		return errors.New("the hash block does not extend its shard's last final block in this epoch")
	}
	tip, n := &s.Tips[b.Shard], s.chain.Shards
	switch {
	case !s.Rounds(b.Shard).Due(b.Round, at):
		return fmt.Errorf("round %d is not due", b.Round)
	case b.Time > at.Add(dueRounds*s.chain.RoundTime):
		return errors.New("the hash block is stamped in the future")
	case b.Anchor < tip.Anchor || b.Anchor > s.Head.Height:
		return fmt.Errorf("anchor %d is not from %d to %d", b.Anchor, tip.Anchor, s.Head.Height)
	case !b.Destinations.Valid(n) || b.Destinations.Has(b.Shard):
		return errors.New("the hash block's destinations are not other shards")
	}
	if _, ok := s.chain.Scheme.Output(b.Seed); !ok {
		return errors.New("the hash block's seed is malformed")
	}
	if err := s.checkSeal(b); err != nil || b.Shard == n.Combining() {
		return err
	}
	for destination := range b.Destinations.All() {
		if s.Tips[destination].Inbox.Full(n) {
			return fmt.Errorf("the inbox of shard %d is full", destination)
		}
	}
	if b.Destinations.Has(n.Combining()) && !s.TakesOperationsFrom(b.Shard) {
		return fmt.Errorf("too many payouts wait for shard %d for it to send staking operations", b.Shard)
	}
	_, err := tip.Inbox.Advance(tip.Cursor, b.Credit, b.Anchor)
	return err
}

// finalise moves a tip to a block that CheckHashBlock has accepted.
func (s *State) finalise(b *HashBlock, final *Header) {
	tip := &s.Tips[b.Shard]
	tip.Hash, tip.Height = b.Hash(), b.Height
	if s.openRounds(b.Shard, final); s.chain.legacy().ChainedSeeds {
		s.chainSeed(b)
	}
	if b.Shard != s.chain.Shards.Combining() {
		s.shelve(b)
		tip.Inbox, _ = tip.Inbox.Advance(tip.Cursor, b.Credit, b.Anchor)
		tip.StateRoot, tip.Cursor = b.StateRoot, b.Credit.Cursor
		s.Fees = s.Fees.Plus(b.Fees)
	}
}

// announcement is the notice of one block's bundles, and the shards that it has one for.
type announcement struct {
	relaytx.Notice
	destinations shard.Set
}

// announce adds blocks' bundles to their destinations' inboxes, in order. Each inbox is copied once,
// since every shard may send to every other.
func (s *State) announce(blocks ...announcement) {
	notices := make([]relaytx.Notice, 0, len(blocks))
	for id := range s.Tips {
		notices = notices[:0]
		for _, b := range blocks {
			if b.destinations.Has(shard.ID(id)) {
				notices = append(notices, b.Notice)
			}
		}
		if tip := &s.Tips[id]; len(notices) > 0 {
			tip.Inbox = slices.Concat(tip.Inbox, notices)
		}
	}
}
