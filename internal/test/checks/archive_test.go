package checks

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

const sealable = 3 // blocks

// unsealed is a chain on which the shard that the engine does not store has a full segment waiting.
var unsealed = sync.OnceValue(func() *chaintest.Network {
	n := oneStep().Fork()
	from, memo := chaintest.Account(shards, away(), 0), bytes.Repeat([]byte{1}, 4000)
	for range sealable {
		var txs []*transfer.Tx
		for range archive.FullBytes/sealable/len(memo) + 1 {
			txs = append(txs, n.Transfer(from, chaintest.Address(from), coin.Amount{}, memo))
		}
		n.Commit(txs...)
	}
	return n
})

// sealing is a proposed seal, and what is sent for its segment.
type sealing struct {
	Seal   archive.Seal
	Blocks []*store.TxBlock
}

// recoded changes the blocks, and seals what comes of it.
func recoded(name string, change func([]*store.TxBlock)) forgery[sealing] {
	return forgery[sealing]{name, blamed.because("seal is false"), func(s *scene, m *sealing) {
		change(m.Blocks)
		seal, _ := s.SealOf(away(), 1, m.Blocks)
		m.Seal = *seal
	}}
}

// proposeSeal asks the engine to vote for a block that only seals, and has its leader serve the segment.
func (s *scene) proposeSeal(forge func(*sealing) *sealing) *hashchain.HashBlock {
	blocks := s.Stored(away(), 1, sealable)
	seal, _ := s.SealOf(away(), 1, blocks)
	m := forge(&sealing{*seal, blocks})
	b := s.ProposeSeal(away(), &m.Seal)
	header, leader := s.lead(away(), b.Contents)
	header.Seal = &m.Seal
	s.deliver(leader, &wire.Ask{Proposal: wire.Proposal{Block: *header}, Vote: true, Body: witnessed(header, b)})
	for {
		peer, item, asked := s.asks(wire.SegmentItem)
		if !asked || peer == leader {
			_, coded := s.SealOf(away(), 1, m.Blocks)
			s.tell(leader, &wire.Segment{Item: item, Data: coded.Segment()})
			return header
		}
		s.tell(peer, &wire.Lacks{Item: item})
	}
}

func (s *scene) holdsASegment() bool {
	return slices.ContainsFunc(must(s.config.Disk.Held.List()), func(name string) bool { return strings.HasPrefix(name, "segment-") })
}

func TestAMemberVotesOnlyForASealOfTheFinalBlocksAndHoldsItsSegment(t *testing.T) {
	try(t, unsealed(), func(s *scene, forge func(*sealing) *sealing) bool {
		s.validate()
		s.proposeSeal(forge)
		voted := s.votes(hashchain.Commit)
		if voted != s.holdsASegment() {
			s.t.Errorf("it votes: %v, and holds the segment: %v", voted, !voted)
		}
		return voted
	},
		forgery[sealing]{"a wrong root", blamed, func(_ *scene, m *sealing) { m.Seal.Root[0] ^= 1 }},
		forgery[sealing]{"a wrong length", blamed, func(_ *scene, m *sealing) { m.Seal.Bytes++ }},
		forgery[sealing]{"out of turn", dropped, func(_ *scene, m *sealing) { m.Seal.Number++ }},
		recoded("with blocks out of order", func(b []*store.TxBlock) { b[0], b[1] = b[1], b[0] }),
		recoded("with another block's transfer", func(b []*store.TxBlock) { b[2].Transactions[0] = b[1].Transactions[0] }),
		recoded("with a block of another beacon block", func(b []*store.TxBlock) { b[0].Final-- }),
	)
}

// kept has a member say that it has some of its own slots of a shard's first segment.
func (s *scene) kept(m cert.Member, slots archive.SlotSet) {
	s.tell(s.peer(m), &wire.Kept{Opening: s.State.Began.Height, Serial: uint64(s.Now), Claims: []wire.Claim{{Shard: away(), Segments: 1, Slots: slots}}})
	s.Now++
}

func (s *scene) slotsOf(m cert.Member) archive.SlotSet {
	return s.State.Keepers.Slots(away(), s.State.Current.Table[m].Address)
}

func TestASignerHoldsASegmentUntilEnoughSlotsOwnKeepersHaveIt(t *testing.T) {
	s := newScene(t, unsealed())
	s.validate()
	s.proposeSeal(clone)
	s.Seal(away(), 1, sealable)
	s.catchUp()
	released := func() bool { return !s.holdsASegment() }

	// The engine has its own pieces from the segment that it holds. One keeper claims everyone's.
	s.kept(other, archive.Every)
	s.kept(third, s.slotsOf(third))
	var some archive.SlotSet
	for slot := range s.slotsOf(author).All() {
		if archive.Slots-s.slotsOf(author).Len()+some.Len() == archive.Receipts-1 {
			s.kept(author, some)
			if s.await(released) {
				t.Fatal("it drops the segment one receipt short")
			}
			some.Add(slot)
			break
		}
		some.Add(slot)
	}
	if s.kept(author, some); !s.await(released) {
		t.Error("it still holds the segment")
	}
	s.expect(dropped)
}

func piecesOf(coded *archive.Coded, item wire.Item, slots archive.SlotSet) *wire.Pieces {
	m := &wire.Pieces{Item: item}
	for slot := range slots.All() {
		if archive.SlotSet(item.Hash).Has(slot) && len(m.Pieces) < archive.Needed {
			m.Pieces = append(m.Pieces, coded.Piece(slot))
		}
	}
	return m
}

func TestAKeeperClaimsOnlyPiecesThatTheSealProves(t *testing.T) {
	try(t, unsealed(), func(s *scene, forge func(*wire.Pieces) *wire.Pieces) bool {
		coded := s.Seal(away(), 1, sealable)
		s.validate()
		peer, item := s.asked(wire.PiecesItem)
		s.deliver(peer, forge(piecesOf(coded, item, archive.Every)))
		return says(s, func(m *wire.Kept) bool {
			return slices.Contains(m.Claims, wire.Claim{Shard: away(), Segments: 1, Slots: s.slotsOf(self)})
		})
	},
		forgery[wire.Pieces]{"with a wrong byte", blamed, func(_ *scene, m *wire.Pieces) { (*last(m.Pieces)).Data[0] ^= 1 }},
		forgery[wire.Pieces]{"in each other's slots", blamed, func(_ *scene, m *wire.Pieces) {
			m.Pieces[0].Slot, m.Pieces[1].Slot = m.Pieces[1].Slot, m.Pieces[0].Slot
		}},
		forgery[wire.Pieces]{"none", blamed, func(_ *scene, m *wire.Pieces) { m.Pieces = nil }},
	)
}

func TestABlockIsDecodedWhenAKeeperOfItsPiecesLies(t *testing.T) {
	s := newScene(t, unsealed())
	coded := s.Seal(away(), 1, sealable)
	s.start()
	s.catchUp()
	var got *store.TxBlock
	s.node.Archive().Block(away(), 2, func() bool { return true }, func(b *store.TxBlock) { got = b })
	s.suspect = s.peer(author)
	for asked := 0; got == nil && asked < 100; asked++ {
		peer, item := s.asked(wire.PiecesItem)
		member, _ := s.State.Current.Table.Run(peer)
		m := clone(piecesOf(coded, item, s.slotsOf(member)))
		if len(m.Pieces) == 0 {
			s.tell(peer, &wire.Lacks{Item: item})
			continue
		}
		if member == author {
			m.Pieces[0].Data[0] ^= 1
		}
		s.tell(peer, m)
	}
	if got == nil || !bytes.Equal(codec.Encode(got), codec.Encode(s.Stored(away(), 2, 2)[0])) {
		t.Error("the block is not read back")
	}
	s.expect(blamed)
}
