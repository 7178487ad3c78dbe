package archivist

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common/lru"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

const (
	heldPrefix = "segment-"
	// cachedSegments stay coded, since each is asked for by many keepers within a round of its sealing.
	cachedSegments = 4
)

// segment names a sealed segment, or one that is proposed.
type segment struct {
	shard shard.ID
	archive.Segment
}

func segmentOf(id shard.ID, seal *archive.Seal) segment {
	return segment{id, archive.Segment{Seal: *seal}}
}

func (s segment) heldName() string {
	return fmt.Sprintf("%s%d-%d-%x", heldPrefix, s.shard, s.Number, codec.Hash("seal", &s.Seal))
}

func keptName(id shard.ID, number uint64) string { return fmt.Sprintf("%d-%d", id, number) }

// heldFile is a segment whose seal the node signed.
type heldFile struct {
	Shard shard.ID
	Seal  archive.Seal
	Epoch epoch.Number // of its last vote for it
	Data  []byte
}

// keptFile is a keeper's part of a segment: the pieces of some slots, or the whole if that is smaller.
type keptFile struct {
	Slots  archive.SlotSet
	Whole  []byte
	Pieces []*archive.Piece
}

// whole is a coded segment that is known to have the blocks that its seal names.
type whole struct {
	*archive.Coded
	stored bool // it is made of the blocks in the node's store
}

// local is all of the archive that is on the node's disk. Its methods are for jobs, and safe for concurrent use.
type local struct {
	store      *store.Store
	held, kept disk.Folder
	coded      *lru.Cache[segment, whole]
}

func newLocal(chains *store.Store, held, kept disk.Folder) *local {
	return &local{chains, held, kept, lru.NewCache[segment, whole](cachedSegments)}
}

func readFile[T any](folder disk.Folder, name string) (*T, error) {
	data, err := folder.Get(name)
	if err != nil {
		return nil, err
	}
	file, err := codec.Decode[T](data)
	if err != nil {
		return nil, disk.ErrNotFound // as if it were torn
	}
	return file, nil
}

// whole returns a segment from the node's store or from what it holds, or [disk.ErrNotFound].
func (l *local) whole(s segment) (whole, error) {
	if w, ok := l.coded.Get(s); ok {
		return w, nil
	}
	// A bundle's path has several spellings, so the store's blocks may not be the leader's byte for byte.
	coded, err := s.Code(l.pack(s))
	w := whole{coded, true}
	if err != nil {
		file, err := readFile[heldFile](l.held, s.heldName())
		if err != nil {
			return whole{}, err
		}
		if w.Coded, err = s.Code(file.Data); err != nil {
			return whole{}, disk.ErrNotFound
		}
		w.stored = false
	}
	l.coded.Add(s, w)
	return w, nil
}

// mayHaveWhole reports, at less cost than coding, whether [local.whole] can succeed.
func (l *local) mayHaveWhole(s segment) bool {
	_, err := l.store.EncodedTxBlock(s.shard, s.First)
	if err != nil {
		_, err = l.held.Get(s.heldName())
	}
	return err == nil
}

// pack returns the store's blocks of a segment, or nil if it lacks one or they are too long.
func (l *local) pack(s segment) []byte {
	var blocks [][]byte
	size := 0
	for h := s.First; h <= s.Last; h++ {
		block, err := l.store.EncodedTxBlock(s.shard, h)
		if size += archive.PackedBytes(len(block)); err != nil || uint64(size) > s.Bytes {
			return nil
		}
		blocks = append(blocks, block)
	}
	return archive.Pack(blocks)
}

// pieces returns those of some slots' pieces that the node has, up to a limit. It codes a segment only if mayCode agrees.
func (l *local) pieces(s segment, slots archive.SlotSet, limit int, mayCode func() bool) (found []*archive.Piece) {
	w, cached := l.coded.Get(s)
	if !cached {
		file, err := readFile[keptFile](l.kept, keptName(s.shard, s.Number))
		if err != nil {
			file = new(keptFile)
		}
		for _, p := range file.Pieces {
			if slots.Has(p.Slot) && len(found) < limit && s.Proves(p) {
				found = append(found, p)
			}
		}
		if len(found) == min(slots.Len(), limit) || len(file.Whole) == 0 && !l.mayHaveWhole(s) || !mayCode() {
			return found
		}
		if w.Coded, err = s.Code(file.Whole); err != nil {
			if w, err = l.whole(s); err != nil {
				return found
			}
		}
	}
	found = nil
	for slot := range slots.All() {
		if len(found) < limit {
			found = append(found, w.Piece(slot))
		}
	}
	return found
}

var errRotten = errors.New("the file does not have the segment's pieces")

// inspect returns the slots that a keeper's file has. It fails with [disk.ErrNotFound] if the file is absent or torn.
func (l *local) inspect(s segment) (archive.SlotSet, error) {
	file, err := readFile[keptFile](l.kept, keptName(s.shard, s.Number))
	if err != nil {
		return archive.SlotSet{}, err
	}
	var proved archive.SlotSet
	if _, err := s.Code(file.Whole); err == nil {
		proved = file.Slots
	}
	for _, p := range file.Pieces {
		if s.Proves(p) {
			proved.Add(p.Slot)
		}
	}
	if proved != file.Slots {
		return proved, errRotten
	}
	return proved, nil
}
