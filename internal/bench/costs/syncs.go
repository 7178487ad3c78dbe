package costs

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

const (
	megabyte = 1_000_000
	syncs    = 32
)

// measureSyncs times small and large writes to a real database.
func (c *Costs) measureSyncs(ctx context.Context, dir string) (err error) {
	quiet := slog.New(slog.DiscardHandler)
	db, err := local.OpenDatabase(filepath.Join(dir, "syncs"), local.NewSpace(ctx, dir, quiet), quiet)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if c.SyncCPU, c.SyncWait, err = timeWrites(db, disk.LargeValue); err != nil {
		return err
	}
	_, wait, err := timeWrites(db, megabyte)
	c.MegabyteWait = max(wait-c.SyncWait, 0)
	return err
}

// timeWrites returns a write's usual CPU time, and the lower quartile of its waits: the longer ones are for other programs.
func timeWrites(db disk.Database, bytes int) (cpu, wait time.Duration, err error) {
	var cpus, waits laps
	batch := []disk.Entry{{Key: []byte("sync"), Value: make([]byte, bytes)}}
	for range syncs {
		began, before := time.Now(), meter.ProcessCPU()
		if err := db.Write(batch); err != nil {
			return 0, 0, err
		}
		cpu := meter.ProcessCPU() - before
		cpus, waits = append(cpus, cpu), append(waits, max(time.Since(began)-cpu, 0))
	}
	slices.Sort(waits)
	return cpus.usual(), waits[syncs/4], nil
}
