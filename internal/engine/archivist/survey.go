package archivist

import (
	"context"
	"errors"
	"fmt"

	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// Survey is what a stopped node's files of pieces come to.
type Survey struct {
	Files   int      `json:"files"`
	Pieces  int      `json:"pieces"`
	Damaged []string `json:"damaged"` // the names of other files, which a running node rebuilds
}

// Take checks every file against its seal. It leaves out those whose seals the store lacks.
func (s *Survey) Take(ctx context.Context, chains *store.Store, kept disk.Folder, progress func(done, total int)) error {
	names, err := kept.List()
	if err != nil {
		return err
	}
	l := newLocal(chains, nil, kept)
	for i, name := range names {
		if err := ctx.Err(); err != nil {
			return err
		}
		progress(i+1, len(names))
		var id shard.ID
		var number uint64
		if _, err := fmt.Sscanf(name, "%d-%d", &id, &number); err != nil || name != keptName(id, number) {
			continue
		}
		seal, err := chains.Seal(id, number)
		if errors.Is(err, disk.ErrNotFound) {
			continue
		} else if err != nil {
			return err
		}
		switch slots, err := l.inspect(segmentOf(id, seal)); {
		case errors.Is(err, disk.ErrNotFound), errors.Is(err, errRotten):
			s.Damaged = append(s.Damaged, name)
		case err != nil:
			return err
		default:
			s.Files, s.Pieces = s.Files+1, s.Pieces+slots.Len()
		}
	}
	return nil
}
