package cluster

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// Pieces returns the paths of a segment's files in the stopped homes, and the pieces in them that its seal proves.
func (c *Cluster) Pieces(id shard.ID, seal *archive.Seal) (paths []string, pieces map[archive.Slot]*archive.Piece, err error) {
	pieces = map[archive.Slot]*archive.Piece{}
	for _, h := range c.Homes() {
		folder, err := local.OpenLargeFolder(h.Path(home.ArchiveDir), nil)
		if err != nil {
			return nil, nil, err
		}
		name, kept, err := archivist.Stock(folder, id, seal)
		if errors.Is(err, disk.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		paths = append(paths, h.Path(home.ArchiveDir, name))
		for _, p := range kept {
			pieces[p.Slot] = p
		}
	}
	return paths, pieces, nil
}

// archived is the pruned blocks that an audit has decoded from the keepers' disks, by shard.
type archived map[shard.ID]map[shard.Height][]byte

func (a archived) block(c *Cluster, s *store.Store, id shard.ID, h shard.Height) (*store.TxBlock, error) {
	if a[id][h] == nil {
		if err := a.decode(c, s, id, h); err != nil {
			return nil, fmt.Errorf("block %d of shard %d is not in the store, and the archive lacks it: %w", h, id, err)
		}
	}
	return codec.Decode[store.TxBlock](a[id][h])
}

func (a archived) decode(c *Cluster, s *store.Store, id shard.ID, h shard.Height) error {
	seal, err := s.SealOf(id, h)
	if err != nil {
		return err
	}
	_, pieces, err := c.Pieces(id, seal)
	if err != nil {
		return err
	}
	segment := archive.SegmentOf(seal)
	coded, err := segment.Rebuild(slices.Collect(maps.Values(pieces)))
	if err != nil {
		return err
	}
	blocks, err := segment.Unpack(coded.Segment())
	if a[id] == nil {
		a[id] = map[shard.Height][]byte{}
	}
	for i, block := range blocks {
		a[id][seal.First+shard.Height(i)] = block
	}
	return err
}
