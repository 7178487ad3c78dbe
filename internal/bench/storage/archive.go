package storage

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/bench/cluster"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// Coded is what some segments cost all their keepers together.
type Coded struct {
	Segments int     `json:"segments"`
	TxBlocks int64   `json:"tx_block_bytes"` // of one copy
	Bytes    int64   `json:"bytes"`          // as du counts them
	Ratio    float64 `json:"ratio"`
}

func (c *Coded) add(seal *archive.Seal, allocated int64) {
	c.Segments, c.Bytes = c.Segments+1, c.Bytes+allocated
	c.TxBlocks += int64(seal.Bytes) - int64(seal.Blocks()*archive.PackedBytes(0))
	c.Ratio = float64(c.Bytes) / float64(c.TxBlocks)
}

// measureArchive returns the cost of the whole archive, with its folders, and that of its full segments' files.
// It fails unless every piece of every segment is on some disk.
func measureArchive(c *cluster.Cluster) (all, full *Coded, err error) {
	all, full = new(Coded), new(Coded)
	err = eachSeal(c, func(id shard.ID, seal *archive.Seal) error {
		paths, pieces, err := c.Pieces(id, seal)
		if err == nil && len(pieces) < archive.Slots {
			return fmt.Errorf("the keepers have only %d pieces of segment %d of shard %d", len(pieces), seal.Number, id)
		}
		var allocated int64
		for _, path := range paths {
			_, bytes, failure := sizes(filepath.Split(path))
			allocated, err = allocated+bytes, errors.Join(err, failure)
		}
		if all.add(seal, allocated); seal.Bytes >= archive.FullBytes {
			full.add(seal, allocated)
		}
		return err
	})
	all.Bytes = 0
	for _, h := range c.Homes() {
		all.Bytes += h.Usage()[home.ArchiveDir]
	}
	all.Ratio = float64(all.Bytes) / float64(max(all.TxBlocks, 1))
	return all, full, err
}

func eachSeal(c *cluster.Cluster, visit func(shard.ID, *archive.Seal) error) error {
	return c.Read(c.Homes()[0], func(db disk.Database) error {
		s, err := store.Open(db, hashchain.NewChain(c.Genesis, sig.Real), c.Genesis)
		if err != nil {
			return err
		}
		for id := range shard.ID(c.Genesis.Params.Shards.Creation()) {
			for number := uint64(0); ; number++ {
				seal, err := s.Seal(id, number)
				if errors.Is(err, disk.ErrNotFound) {
					break
				} else if err == nil {
					err = visit(id, seal)
				}
				if err != nil {
					return err
				}
			}
		}
		return nil
	})
}
