package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/pb"
	"github.com/dgraph-io/ristretto/v2/z"

	"github.com/dbscp/dbscp/internal/test/vectors"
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
		vectors.Missing(t, "cannot mount a small disk: %v", err)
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

// loadLastLevel makes a closed database whose tables hold so many bytes.
func loadLastLevel(t *testing.T, dir string, size int) {
	const valueBytes = 1000
	db, err := badger.Open(badgerOptions(dir, nil))
	must(t, err)
	keys, random := z.NewBuffer(2*size, "test"), rand.NewChaCha8([32]byte{})
	for i := range size / valueBytes {
		kv := &pb.KV{Key: fmt.Appendf(nil, "old/%09d", i), Value: make([]byte, valueBytes), Version: 1}
		_, _ = random.Read(kv.Value)
		badger.KVToBuffer(kv, keys)
	}
	loader := db.NewStreamWriter()
	must(t, errors.Join(loader.Prepare(), loader.Write(keys), loader.Flush(), keys.Release(), db.Close()))
}

func TestADatabaseWaitsForTheRoomThatItsCompactionsMayTake(t *testing.T) {
	const tables = 48 << 20
	root := t.TempDir()
	if err := syscall.Mount("tmpfs", root, "tmpfs", 0, fmt.Sprintf("size=%d", reserve+3*tables)); err != nil {
		vectors.Missing(t, "cannot mount a small disk: %v", err)
	}
	defer func() { must(t, syscall.Unmount(root, syscall.MNT_DETACH)) }()
	dir, ballast, log := filepath.Join(root, "chains"), filepath.Join(root, "ballast"), make(lines, 16)
	loadLastLevel(t, dir, tables)
	space := NewSpace(t.Context(), dir, slog.New(slog.NewTextHandler(log, nil)))

	var db *Database
	for _, step := range []func() error{
		func() (err error) {
			db, err = OpenDatabase(dir, space, nil)
			return err
		},
		func() error { return db.Write(block(0)) },
	} {
		must(t, os.WriteFile(ballast, make([]byte, tables*3/2), fileMode)) // the reserve is still free
		done := make(chan error)
		go func() { done <- step() }()
		select {
		case err := <-done:
			t.Fatalf("it went ahead with no room to rewrite its tables: %v", err)
		case <-log:
		}
		must(t, errors.Join(os.Remove(ballast), <-done))
		<-log
	}
	checkHead(t, db)
	must(t, db.Close())
}
