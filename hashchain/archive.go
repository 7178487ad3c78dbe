package hashchain

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

// checkSeal checks a seal against its shard's shelf. That its root is right is for the block's signers to check.
func (s *State) checkSeal(b *HashBlock) error {
	switch {
	case b.Seal == nil:
		return nil
	case int(b.Shard) >= len(s.Shelves):
		return errors.New("the hash block has a seal, and its shard has no archive")
	}
	return s.Shelves[b.Shard].Check(b.Seal, s.Tips[b.Shard].Height)
}

// shelve notes a creation shard's final block, before its tip's cursor moves.
func (s *State) shelve(b *HashBlock) {
	if s.Shelves == nil {
		return
	}
	shelf := &s.Shelves[b.Shard]
	if b.Seal != nil {
		shelf.Add(b.Seal)
	}
	if b.TxCount > 0 || b.Credit.Cursor != s.Tips[b.Shard].Cursor {
		shelf.Data = b.Height
	}
}

// openArchive starts the archive, if the epoch that has just opened is the first to have one.
func (s *State) openArchive() {
	if s.Keepers != nil || s.chain.legacy().NoArchive {
		return
	}
	s.Keepers = archive.NewKeepers(s.chain.Shards, s.Current)
	for id := range s.chain.Shards.Creation() {
		s.Shelves = append(s.Shelves, archive.NewShelf(s.Tips[id].Height))
	}
}

// closeArchive moves the archive on to the epoch that has just opened, and draws the storers of the one after.
// The draft's Began and Present are still those of the epoch that has closed.
func (s *State) closeArchive() {
	s.drawStorers(s.Coming, s.Current.Number+1, archive.Roll{
		Absent: func(validator common.Address) bool {
			m, seated := s.Previous.Table.Find(validator)
			return seated && !s.Present.Has(m)
		},
		Stuck: func(id shard.ID) bool {
			return len(s.Tips[id].Inbox) > 0 && s.Tips[id].Inbox[0].Height <= s.Began.Height
		},
	})
	if s.Keepers == nil {
		s.openArchive()
		return
	}
	closing := &archive.Closing{Closed: s.Previous, Opened: s.Current, Present: s.Present, Registry: s.Registry, Term: s.chain.Term}
	s.Keepers = closing.Draw(s.Keepers)
	for id := range s.Shelves {
		closing.Age(&s.Shelves[id])
	}
}

// startArchive gives the state at height 0 its archive, and both of its tables their drawn storers.
func (s *State) startArchive() {
	calm := archive.Roll{Absent: func(common.Address) bool { return false }, Stuck: func(shard.ID) bool { return false }}
	first := slices.Clone(s.Current.Table)
	s.drawStorers(first, 0, calm)
	s.Current = &epoch.Epoch{Seed: s.Current.Seed, Table: first}
	s.drawStorers(s.Coming, 1, calm)
	s.openArchive()
}

func (s *State) drawStorers(table epoch.Table, e epoch.Number, roll archive.Roll) {
	if rules := s.chain.In(e); !rules.legacy().NoArchive {
		roll.Shards, roll.Term, roll.For, roll.Before = rules.Shards, rules.Term, e, s.Current
		roll.Draw(table)
	}
}
