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

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited a minute for", what)
		}
	}
}
