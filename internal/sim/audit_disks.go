package sim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// The audit reads the disks by its own knowledge of their formats, and asks no engine what it has.
const (
	heldBodyName    = "block-%x"
	heldSegmentName = "segment-%d-%d-%x"
	keptName        = "%d-%d"
	txBlockKind     = 'B'
)

type heldBodyFile struct {
	Header   *hashchain.HashBlock
	Outgoing []*relaytx.Bundle
	Block    *txchain.Block `rlp:"nil"`
}

type heldSegmentFile struct {
	Shard shard.ID
	Seal  archive.Seal
	Epoch epoch.Number
	Data  []byte
}

type keptFile struct {
	Slots  archive.SlotSet
	Whole  []byte
	Pieces []*archive.Piece
}

// part is some parts of a member's disk.
type part uint8

const (
	database part = 1 << iota
	heldFiles
	keptFiles
	wholeHome = database | heldFiles | keptFiles
)

// fileName names a file of a member's.
type fileName struct {
	part part
	name string
}

func (m *member) folder(p part) disk.Folder {
	if p == heldFiles {
		return m.Disk.Disk().Held
	}
	return m.Disk.Disk().Archive
}

// lasting returns a file that no power cut would take from a member, or nil.
func lasting[T any](m *member, f fileName) *T {
	if m.doubted&f.part != 0 || m.unsynced[f] {
		return nil
	}
	data, err := m.folder(f.part).Get(f.name)
	if err != nil {
		return nil
	}
	file, _ := codec.Decode[T](data) // one that has rotted is no copy
	return file
}

func txBlockKey(id shard.ID, h shard.Height) []byte {
	return binary.BigEndian.AppendUint64([]byte{txBlockKind, byte(id)}, uint64(h))
}

// stored returns a block as a member's database has it, or nil.
func (m *member) stored(id shard.ID, h shard.Height) []byte {
	if m.doubted&database != 0 {
		return nil
	}
	data, _ := m.Disk.Disk().Chains.Get(txBlockKey(id, h))
	return data
}

func (m *member) hasBlock(b *finalBlock) bool {
	if data := m.stored(b.Shard, b.Height); data != nil && b.is(data) {
		return true
	}
	file := lasting[heldBodyFile](m, b.held)
	return file != nil && file.Block != nil && b.has(file.Block)
}

// piecesOf returns the slots whose true pieces a member has, or can make from a whole segment.
func (m *member) piecesOf(s *segment) archive.SlotSet {
	if file := lasting[heldSegmentFile](m, s.held); file != nil && bytes.Equal(file.Data, s.coded.Segment()) {
		return archive.Every
	}
	file := lasting[keptFile](m, s.kept)
	if file == nil {
		return archive.SlotSet{}
	}
	return s.trueSlots(file)
}

func (s *segment) trueSlots(file *keptFile) (slots archive.SlotSet) {
	if bytes.Equal(file.Whole, s.coded.Segment()) {
		return archive.Every
	}
	for _, p := range file.Pieces {
		if want := s.piece(p.Slot); p.Path == want.Path && bytes.Equal(p.Data, want.Data) {
			slots.Add(p.Slot)
		}
	}
	return slots
}

// is reports whether some bytes are the block, as a store or a segment has it.
func (b *finalBlock) is(data []byte) bool {
	if bytes.Equal(data, b.encoded) {
		return true
	}
	other, err := codec.Decode[store.TxBlock](data)
	return err == nil && other.Final == b.Final && b.has(&other.Block)
}

// has reports whether a body is the block's. It passes over the size in a bundle's path, which has several spellings.
func (b *finalBlock) has(body *txchain.Block) bool {
	return slices.EqualFunc(body.Transactions, b.Transactions, bytes.Equal) &&
		slices.EqualFunc(body.Bundles, b.Bundles, func(got, want *relaytx.Bundle) bool {
			respelt := *got
			respelt.Path.Index, respelt.Path.Size = want.Path.Index, want.Path.Size
			return bytes.Equal(codec.Encode(&respelt), codec.Encode(want))
		})
}

// watchedDisk returns a member's disk, on which the audit sees each change as it is made.
func (r *run) watchedDisk(m *member) disk.Disk {
	d := m.Disk.Disk()
	d.Chains = watchedDatabase{d.Chains, r}
	d.Held, d.Archive = watchedFolder{d.Held, r, m, heldFiles}, watchedFolder{d.Archive, r, m, keptFiles}
	return d
}

type watchedDatabase struct {
	disk.Database
	run *run
}

// Write has the audit look even if it fails, since it may land all the same.
func (db watchedDatabase) Write(batch []disk.Entry) error {
	err := db.Database.Write(batch)
	for _, entry := range batch {
		if key := entry.Key; key[0] == txBlockKind {
			db.run.auditRebuildable(db.run.audit.block(shard.ID(key[1]), shard.Height(binary.BigEndian.Uint64(key[2:]))))
		}
	}
	return err
}

type watchedFolder struct {
	disk.Folder
	run    *run
	member *member
	part   part
}

func (f watchedFolder) Put(name string, data []byte, sync bool) error {
	err, file := f.Folder.Put(name, data, sync), fileName{f.part, name}
	if !sync {
		f.member.unsynced[file] = true
	} else if err == nil {
		delete(f.member.unsynced, file)
	}
	if held := f.run.audit.held; err == nil && sync && strings.HasPrefix(name, "block-") && !f.member.hostile() {
		body, err := codec.Decode[heldBodyFile](data)
		f.run.must(err)
		if hash := body.Header.Hash(); held[hash] == nil {
			held[hash] = body.Block
		}
	}
	f.run.auditRebuildable(f.run.audit.inFile[file]...)
	return err
}

func (f watchedFolder) Delete(name string) error {
	err := f.Folder.Delete(name)
	f.run.auditRebuildable(f.run.audit.inFile[fileName{f.part, name}]...)
	return err
}

func (p part) file(format string, args ...any) fileName {
	return fileName{p, fmt.Sprintf(format, args...)}
}
