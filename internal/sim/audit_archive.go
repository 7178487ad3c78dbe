package sim

import (
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// library is the creation shards' final blocks and segments, as they truly are.
type library struct {
	blocks   [][]*finalBlock // by shard, from height 1
	segments []*segment
	inFile   map[fileName][]*finalBlock // those that a file of that name may help to rebuild
}

type finalBlock struct {
	Shard  shard.ID
	Height shard.Height
	store.TxBlock
	encoded []byte
	held    fileName

	archived bool     // it was made under rules that have an archive
	hole     bool     // a scenario has taken it from every node, so neither it nor any before it can be sealed
	segment  *segment // once it is sealed
}

type segment struct {
	shard shard.ID
	archive.Seal
	coded      *archive.Coded
	pieces     [archive.Slots]*archive.Piece // as they are needed
	held, kept fileName
}

func newLibrary(shards shard.Count) library {
	return library{blocks: make([][]*finalBlock, shards.Creation()), inFile: map[fileName][]*finalBlock{}}
}

// block returns a final block, or nil.
func (l *library) block(id shard.ID, h shard.Height) *finalBlock {
	if h == 0 || int(h) > len(l.blocks[id]) {
		return nil
	}
	return l.blocks[id][h-1]
}

func (b *finalBlock) empty() bool { return len(b.Transactions)+len(b.Bundles) == 0 }

func (s *segment) piece(slot archive.Slot) *archive.Piece {
	if s.pieces[slot] == nil {
		s.pieces[slot] = s.coded.Piece(slot)
	}
	return s.pieces[slot]
}

// shelve enters a beacon block's hash blocks and their seals in the library.
func (r *run) shelve(parent *hashchain.State, final *hashchain.Block) {
	l := &r.audit.library
	for _, header := range final.HashBlocks() {
		b := &finalBlock{
			Shard: header.Shard, Height: header.Height, TxBlock: store.TxBlock{Final: final.Height, Block: *r.bodyOf(parent, header)},
			held: heldFiles.file(heldBodyName, header.Hash()), archived: !legacy.Of(parent.Chain().Protocol).NoArchive,
		}
		b.encoded = codec.Encode(&b.TxBlock)
		l.blocks[b.Shard], l.inFile[b.held] = append(l.blocks[b.Shard], b), []*finalBlock{b}
		if r.auditRebuildable(b); header.Seal != nil {
			r.auditSeal(header.Shard, header.Seal)
		}
	}
}

func (r *run) bodyOf(parent *hashchain.State, header *hashchain.HashBlock) *txchain.Block {
	if header.Seal != nil && header.TxCount == 0 && header.Credit.Cursor == parent.Tips[header.Shard].Cursor {
		return new(txchain.Block) // it only seals
	}
	body := r.audit.held[header.Hash()]
	if body == nil {
		r.fail(checkKept, "block %d of shard %d is final, and no honest node has synced its body", header.Height, header.Shard)
	}
	return body
}

func (r *run) auditSeal(id shard.ID, seal *archive.Seal) {
	l := &r.audit.library
	s := &segment{
		shard: id, Seal: *seal,
		held: heldFiles.file(heldSegmentName, id, seal.Number, codec.Hash("seal", seal)), kept: keptFiles.file(keptName, id, seal.Number),
	}
	r.note("segment %d of shard %d is blocks %d to %d, in %d bytes", s.Number, id, s.First, s.Last, s.Bytes)
	var blocks []*finalBlock
	for h := s.First; h <= s.Last; h++ {
		b := l.block(id, h)
		if b == nil || b.segment != nil {
			r.fail(checkSeal, "segment %d of shard %d has block %d, which is not final or is sealed already", s.Number, id, h)
		}
		b.segment, blocks = s, append(blocks, b)
	}
	if s.coded = r.recode(s, blocks); s.coded == nil {
		r.fail(checkSeal, "the root of segment %d of shard %d is not that of blocks %d to %d", s.Number, id, s.First, s.Last)
	}
	l.segments, l.inFile[s.held], l.inFile[s.kept] = append(l.segments, s), blocks, blocks
	r.auditRebuildable(blocks...)
}

// recode codes the true blocks of a segment, in any spelling that a disk has. It returns nil if none has the seal's root.
func (r *run) recode(s *segment, blocks []*finalBlock) *archive.Coded {
	code := func(spell func(*finalBlock) []byte) *archive.Coded {
		var spelt [][]byte
		for _, b := range blocks {
			if spelt = append(spelt, spell(b)); !b.is(spelt[len(spelt)-1]) {
				return nil
			}
		}
		if coded := archive.Code(archive.Pack(spelt)); coded.Root() == s.Root && uint64(len(coded.Segment())) == s.Bytes {
			return coded
		}
		return nil
	}
	coded := code(func(b *finalBlock) []byte { return b.encoded })
	for _, m := range r.members {
		if coded == nil {
			coded = code(func(b *finalBlock) []byte { return m.stored(b.Shard, b.Height) })
		}
	}
	return coded
}

// auditRebuildable follows whatever may have taken away a copy of some blocks, or made them the archive's business.
func (r *run) auditRebuildable(blocks ...*finalBlock) {
	if err := r.lost(blocks); err != nil {
		r.fail(checkRebuild, "%v", err)
	}
}

// lost names the first of some blocks that the honest nodes could not rebuild after a power cut. It passes over nil.
func (r *run) lost(blocks []*finalBlock) error {
	var counted *segment
	pieces := 0
	for _, b := range blocks {
		if b == nil || b.empty() && b.segment == nil || !b.archived && b.segment == nil {
			continue // the hash chain has all of an empty block
		}
		if slices.ContainsFunc(r.members, func(m *member) bool { return r.trusts(m) && m.hasBlock(b) }) {
			continue
		}
		if b.segment == nil {
			return fmt.Errorf("no honest node has block %d of shard %d, which is not sealed", b.Height, b.Shard)
		}
		if b.segment != counted {
			counted, pieces = b.segment, r.honestPieces(b.segment)
		}
		if pieces < archive.Needed {
			return fmt.Errorf("no honest node has block %d of shard %d, and they have %d pieces of segment %d", b.Height, b.Shard, pieces, counted.Number)
		}
	}
	return nil
}

// honestPieces counts the distinct pieces of a segment on honest disks, as far as is needed.
func (r *run) honestPieces(s *segment) int {
	lacking := archive.Every
	for _, m := range r.members {
		if r.trusts(m) && archive.Slots-lacking.Len() < archive.Needed {
			lacking = lacking.Without(m.piecesOf(s))
		}
	}
	return archive.Slots - lacking.Len()
}

// trusts reports whether what is on a member's disk counts. That of an adversary does once it has retired, but not its double's.
func (r *run) trusts(m *member) bool {
	return m.puppet == nil || !m.hostile() && r.memberOf(m.Peer) == m
}

// canSpare reports whether every block could be rebuilt without some parts of a member's disk.
func (r *run) canSpare(m *member, parts part) bool {
	m.doubted = parts
	defer func() { m.doubted = 0 }()
	return r.lost(slices.Concat(r.audit.blocks...)) == nil
}

// unsealed says which shard has a transfer or a credit that is not sealed, unless epochs are too long to wait for that.
func (r *run) unsealed() error {
	const sealingEpochs = 3
	if r.audit.head().Keepers == nil || sealingEpochs*r.chain.EpochTime.Duration() > settleBound {
		return nil
	}
	for _, blocks := range r.audit.blocks {
		for _, b := range slices.Backward(blocks) {
			if b.hole {
				break
			}
			if b.segment == nil && !b.empty() {
				return fmt.Errorf("block %d of shard %d is not sealed", b.Height, b.Shard)
			}
		}
	}
	return nil
}

// awaitsSeal reports whether a held file is a final body that its signers must still keep.
func (l *library) awaitsSeal(name string) bool {
	blocks := l.inFile[fileName{heldFiles, name}]
	return len(blocks) == 1 && blocks[0].archived && blocks[0].segment == nil
}

// misshelved says how a member's files differ from its slots. It may have others' pieces only if they cannot take them over.
func (r *run) misshelved(m *member) error {
	head := r.audit.head()
	names, err := m.folder(keptFiles).List()
	if err != nil || head.Keepers == nil && len(names) == 0 {
		return err
	}
	var validator common.Address
	if i, seated := head.Current.Table.Run(m.Peer); seated {
		validator = head.Current.Table[i].Address
	} else if v := head.Registry.Run(m.Peer); v != nil {
		validator = v.Address
	}
	for _, s := range r.audit.segments {
		own, file := head.Keepers.Slots(s.shard, validator), lasting[keptFile](m, s.kept)
		if file == nil {
			file = new(keptFile)
		} else if !file.Slots.Empty() {
			names = slices.DeleteFunc(names, func(name string) bool { return name == s.kept.name })
		}
		if !file.Slots.Without(s.trueSlots(file)).Empty() || len(file.Pieces) > file.Slots.Len() {
			return fmt.Errorf("has a damaged file of segment %d of shard %d", s.Number, s.shard)
		}
		if missing := own.Without(file.Slots); !missing.Empty() {
			return fmt.Errorf("lacks %d of its %d pieces of segment %d of shard %d", missing.Len(), own.Len(), s.Number, s.shard)
		}
		for slot := range file.Slots.Without(own).All() {
			if keeper := r.speaker(head.Keepers.Keeper(s.shard, slot)); keeper != nil {
				return fmt.Errorf("still has piece %d of segment %d of shard %d, which %v keeps", slot, s.Number, s.shard, keeper)
			}
		}
	}
	if len(names) > 0 {
		return fmt.Errorf("has files in its archive that are of no use: %v", names)
	}
	return nil
}

// speaker returns a keeper's member if that is honest and has a seat, and so says what it has. Otherwise it returns nil.
func (r *run) speaker(keeper *archive.Keeper) *member {
	table := r.audit.head().Current.Table
	if i, seated := table.Find(keeper.Address); seated {
		if m := r.memberOf(table[i].Peer); m != nil && m.honest() {
			return m
		}
	}
	return nil
}
