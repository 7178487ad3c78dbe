package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// lines is a log that a test can wait on.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

func TestWritesWaitOnAFullDiskAndResumeByThemselves(t *testing.T) {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprintf("size=%d", reserve+8<<20)); err != nil {
		t.Skipf("cannot mount a small disk: %v", err)
	}
	defer func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) }()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	log := make(lines, 16)
	space := NewSpace(ctx, dir, slog.New(slog.NewTextHandler(log, nil)))
	db, err := OpenDatabase(filepath.Join(dir, "chains"), space, nil)
	must(t, err)
	folder, err := OpenFolder(filepath.Join(dir, "held"), space)
	must(t, err)
	ballast := filepath.Join(dir, "ballast")
	fillUp := func() {
		if err := os.WriteFile(ballast, make([]byte, reserve+8<<20), fileMode); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("filling the disk: %v", err)
		}
	}

	fillUp()
	results := make(chan error, 2)
	go func() { results <- db.Write(block(0)) }()
	go func() { results <- folder.Put("body", []byte("body"), true) }()
	if line := <-log; !strings.Contains(line, "disk is full") || len(results) != 0 {
		t.Fatalf("logged %q, with %d writes done", line, len(results))
	}
	must(t, os.Remove(ballast))
	must(t, errors.Join(<-results, <-results))
	if line := <-log; !strings.Contains(line, "resuming") {
		t.Errorf("logged %q", line)
	}
	checkHead(t, db)

	fillUp()
	cancel()
	if err := db.Write(block(1)); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("write during shutdown: %v", err)
	}
	if err := db.Close(); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("closing on a full disk: %v", err)
	}
}
