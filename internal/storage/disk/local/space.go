package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// reserve is kept free for what Badger writes unasked: its logs, and flushing and compacting what is in
	// memory. A database adds its [compactionRoom].
	reserve = 80 << 20
	// spacePoll is how often a waiting write looks again.
	spacePoll = 250 * time.Millisecond
)

// Space holds writes back while the disk is nearly full. A nil *Space never does.
type Space struct {
	ctx  context.Context
	dir  string
	log  *slog.Logger
	full atomic.Bool
}

// NewSpace watches the file system that holds dir. Once ctx ends, a write that finds no room
// fails instead of waiting.
func NewSpace(ctx context.Context, dir string, log *slog.Logger) *Space {
	return &Space{ctx: ctx, dir: dir, log: orDiscard(log)}
}

func (s *Space) free() (uint64, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(s.dir, &stat); err != nil {
		return 0, fmt.Errorf("free space in %s: %w", s.dir, err)
	}
	return stat.Bavail * uint64(stat.Bsize), nil
}

// lacks reports whether fewer than size bytes are known to be free.
func (s *Space) lacks(size uint64) bool {
	if s == nil {
		return false
	}
	free, err := s.free()
	return err == nil && free < size
}

// await returns once size bytes can be written without touching the reserve.
// It asks for the size each time it looks, as that can fall while it waits.
func (s *Space) await(size func() uint64) error {
	if s == nil {
		return nil
	}
	for waited := false; ; waited = true {
		need := reserve + size()
		free, err := s.free()
		if err != nil {
			return err
		}
		if free >= need {
			if waited && s.full.CompareAndSwap(true, false) {
				s.log.Info("the disk has room again: resuming", "folder", s.dir)
			}
			return nil
		}
		if s.full.CompareAndSwap(false, true) {
			s.log.Warn("the disk is full: paused until space is freed",
				"folder", s.dir, "free_mib", free>>20, "needed_mib", need>>20+1)
		}
		if err := s.pause(); err != nil {
			return err
		}
	}
}

func (s *Space) pause() error {
	select {
	case <-time.After(spacePoll):
		return nil
	case <-s.ctx.Done():
		return fmt.Errorf("%s: %w: %w", s.dir, syscall.ENOSPC, s.ctx.Err())
	}
}

// write runs a repeatable write once there is room, and again if the room was taken meanwhile.
func (s *Space) write(size int, write func() error) error {
	for {
		if err := s.await(func() uint64 { return uint64(size) }); err != nil {
			return err
		}
		err := write()
		if !errors.Is(err, syscall.ENOSPC) || !s.lacks(reserve) {
			return err
		}
	}
}

func orDiscard(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}
