package local

import (
	"errors"
	"io/fs"
	"os"
	"testing"
)

func TestTheScrubLetsGoOfReplacedTablesOnlyIfTheyAreIntact(t *testing.T) {
	damaged, _ := hiddenDamage(t)
	for dir, intact := range map[string]bool{closedDatabase(t, 3): true, damaged: false} {
		db, err := openDatabase(dir, nil, nil, writing) // with no scrub in the background
		must(t, err)
		must(t, db.badger.DropPrefix([]byte("account/1"), []byte("key/1")))
		old := db.scrub.tables[0].path
		if _, err := os.Stat(old); err != nil {
			t.Fatalf("a table went before it was checked: %v", err)
		}
		db.scrub.letGo()
		_, err = os.Stat(old)
		if errors.Is(err, fs.ErrNotExist) != intact || (db.scrub.failure() == nil) != intact {
			t.Errorf("intact %v: the table gives %v, and the scrub %v", intact, err, db.scrub.failure())
		}
		must(t, db.Close())
	}
}
