package archivist

import (
	"slices"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// Stock returns the name of a segment's file in a stopped keeper's folder, and those of its pieces that the seal proves.
// It fails with [disk.ErrNotFound] if the file is absent or torn.
func Stock(kept disk.Folder, id shard.ID, seal *archive.Seal) (name string, pieces []*archive.Piece, err error) {
	name = keptName(id, seal.Number)
	file, err := readFile[keptFile](kept, name)
	if err != nil {
		return name, nil, err
	}
	s := archive.SegmentOf(seal)
	if coded, err := s.Code(file.Whole); err == nil {
		for slot := range file.Slots.All() {
			pieces = append(pieces, coded.Piece(slot))
		}
		return name, pieces, nil
	}
	return name, slices.DeleteFunc(file.Pieces, func(p *archive.Piece) bool { return !s.Proves(p) }), nil
}
