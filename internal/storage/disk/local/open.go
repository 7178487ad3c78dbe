package local

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/dgraph-io/badger/v4"
)

// OpenDatabase opens or creates the database in dir, and recovers it after a crash.
func OpenDatabase(dir string, space *Space, log *slog.Logger) (*Database, error) {
	if err := MakeFolder(dir); err != nil {
		return nil, err
	}
	db, err := openDatabase(dir, space, log, writing)
	if err != nil {
		return nil, err
	}
	db.calls.Go(db.keepHandingOver)
	db.calls.Go(func() {
		// Collection would take a key that damage hides for a deleted one, and drop its value.
		if db.scrub.run(db.pause) {
			db.collect()
		}
	})
	return db, nil
}

// OpenDatabaseReadOnly opens an existing database that no writer has open, and checks all its
// tables. Badger cannot read one that a crash left, so that is first recovered, as the node's next
// start would have done.
func OpenDatabaseReadOnly(dir string, log *slog.Logger) (*Database, error) {
	if _, err := os.Stat(filepath.Join(dir, badger.ManifestFilename)); err != nil {
		return nil, fmt.Errorf("no database in %s: %w", dir, err)
	}
	if holds(dir, ".mem") {
		if (&Space{dir: dir}).lacks(reserve / 2) {
			return nil, fmt.Errorf("recover database %s: %w", dir, syscall.ENOSPC)
		}
		db, err := openDatabase(dir, nil, log, recovering)
		if err != nil {
			return nil, err
		}
		if err := db.Close(); err != nil {
			return nil, err
		}
	}
	db, err := openDatabase(dir, nil, log, reading)
	if err != nil {
		return nil, err
	}
	if err := db.scrub.vouch(nil, nil); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

// purpose is what a database is opened for.
type purpose int

const (
	writing purpose = iota
	recovering
	reading
)

func openDatabase(dir string, space *Space, log *slog.Logger, use purpose) (*Database, error) {
	lock := syscall.LOCK_EX
	if use == reading {
		lock = syscall.LOCK_SH
	}
	folder, err := lockFolder(dir, lock)
	if err != nil {
		return nil, err
	}
	db := &Database{
		dir: dir, space: space, folder: folder, log: &badgerLog{log: orDiscard(log)},
		written: make(chan struct{}, 1), closing: make(chan struct{}),
	}
	opts := badgerOptions(dir, db.log).WithReadOnly(use == reading)
	if use == recovering {
		opts = withoutCompaction(opts)
	}
	err = db.open(opts)
	_ = handOverFiles(folder) // Close reports a failure that lasts
	if err != nil {
		_ = folder.Close()
		return nil, err
	}
	return db, nil
}

func (db *Database) open(opts badger.Options) error {
	err := guard(func() (err error) {
		if err = removeEmptyLogs(db.dir); err == nil {
			db.scrub, err = newScrub(opts)
		}
		return err
	})
	if err != nil {
		return diagnose(db.dir, err)
	}
	// Badger takes up its compactions as soon as it is open.
	room := compactionRoom(opts, db.scrub.extents())
	if err := db.space.await(func() uint64 { return room }); err != nil {
		return err
	}
	err = guard(func() (err error) {
		if !opts.ReadOnly {
			if err := trimDiscards(db.dir); err != nil {
				return err
			}
		}
		if db.badger, err = badger.Open(opts); err == nil {
			db.scrub.attach(db.badger)
		}
		return err
	})
	if err != nil {
		return diagnose(db.dir, err)
	}
	return nil
}
