package local

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestSettingAsideCarriesOnAfterACrash(t *testing.T) {
	dir := closedDatabase(t, 3)
	// A folder in the way of the manifest stops the move part-way.
	obstacle := filepath.Join(dir, "moving", "MANIFEST")
	must(t, os.MkdirAll(obstacle, folderMode))
	if _, err := setAsideWithin(dir); err == nil {
		t.Fatal("nothing was cut short")
	}
	if _, err := OpenDatabase(dir, nil, nil); !errors.Is(err, ErrDamaged) {
		t.Fatalf("half a database gives %v", err)
	}
	must(t, os.Remove(obstacle))
	aside, err := setAsideWithin(dir)
	must(t, err)
	if left, err := Files(dir); len(left) > 0 || err != nil {
		t.Errorf("it left %v, %v", left, err)
	}
	db, err := OpenDatabaseReadOnly(aside, nil)
	must(t, err)
	if head := checkHead(t, db); head != 2 {
		t.Errorf("the head is %d", head)
	}
	must(t, db.Close())
}
