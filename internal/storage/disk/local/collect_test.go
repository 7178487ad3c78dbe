package local

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

func TestOverwrittenValuesAreCollectedThoughNothingIsDeleted(t *testing.T) {
	t.Parallel()
	dir, head := t.TempDir(), bytes.Repeat([]byte("head"), 1<<18)
	db, err := OpenDatabase(dir, nil, nil)
	must(t, err)
	eventually(t, "the scrub", db.scrub.done.Load)
	db.scrub.done.Store(false) // or closing would collect
	for range valueLogBytes/len(head) + 2 {
		must(t, db.Write([]disk.Entry{{Key: []byte("head"), Value: head}}))
	}
	must(t, db.Close()) // which compacts, as more writes would
	logs, _ := filepath.Glob(filepath.Join(dir, "*.vlog"))

	db, err = OpenDatabase(dir, nil, nil)
	must(t, err)
	defer func() { must(t, db.Close()) }()
	must(t, db.Write([]disk.Entry{{Key: []byte("other"), Value: []byte("small")}}))
	eventually(t, "the first value log to go", func() bool {
		_, err := os.Stat(logs[0])
		return errors.Is(err, fs.ErrNotExist)
	})
	if got, err := db.Get([]byte("head")); err != nil || !bytes.Equal(got, head) {
		t.Errorf("the head has %d bytes: %v", len(got), err)
	}
}

func TestClosingGivesBackTheSpaceOfDeletedValuesAndKeepsTheRest(t *testing.T) {
	t.Parallel()
	dir, value := t.TempDir(), bytes.Repeat([]byte("block"), 1<<13)
	db, err := OpenDatabase(dir, nil, nil)
	must(t, err)
	eventually(t, "the scrub", db.scrub.done.Load)
	var written, deleted []disk.Entry
	for i := range byte(60) {
		if written = append(written, disk.Entry{Key: []byte{i}, Value: value}); i%3 == 0 {
			deleted = append(deleted, disk.Entry{Key: []byte{i}, Delete: true})
		}
	}
	must(t, errors.Join(db.Write(written), db.Write(deleted), db.Write([]disk.Entry{{Key: []byte("later")}}), db.Close()))
	logs, _ := filepath.Glob(filepath.Join(dir, "*.vlog"))
	var size int64
	for _, log := range logs {
		info, err := os.Stat(log)
		must(t, err)
		size += info.Size()
	}
	if live := int64(len(written) - len(deleted)); size > (live+1)*int64(len(value)) {
		t.Errorf("the logs have %d bytes, for %d values of %d", size, live, len(value))
	}
	db, err = OpenDatabaseReadOnly(dir, nil)
	must(t, err)
	defer func() { must(t, db.Close()) }()
	for i, entry := range written {
		if got, err := db.Get(entry.Key); bytes.Equal(got, value) == (i%3 == 0) {
			t.Errorf("value %d has %d bytes: %v", i, len(got), err)
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited a minute for", what)
		}
	}
}
