package local

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/dbscp/dbscp/internal/disk"
)

// Database is a [disk.Database] on Badger. Once it has found a damaged table, every call fails.
type Database struct {
	dir    string
	space  *Space
	log    *badgerLog
	folder *os.File // holds the lock
	badger *badger.DB
	scrub  *scrub

	deleted chan struct{} // wakes the collection of the value log
	getting sync.RWMutex  // held for reading between finding a key and reading its value
	closing chan struct{}

	mu     sync.Mutex
	closed bool
	calls  sync.WaitGroup // Badger unmaps its files on closing, even under a reader
}

// OpenDatabase opens or creates the database in dir, and recovers it after a crash.
func OpenDatabase(dir string, space *Space, log *slog.Logger) (*Database, error) {
	if err := makeFolder(dir); err != nil {
		return nil, err
	}
	if err := space.await(0); err != nil {
		return nil, err
	}
	db, err := openDatabase(dir, space, log, false)
	if err != nil {
		return nil, err
	}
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
		db, err := openDatabase(dir, nil, log, false)
		if err != nil {
			return nil, err
		}
		if err := db.Close(); err != nil {
			return nil, err
		}
	}
	db, err := openDatabase(dir, nil, log, true)
	if err != nil {
		return nil, err
	}
	if err := db.scrub.vouch(nil, nil); err != nil {
		_ = db.Close()
		return nil, err
	}
	return db, nil
}

func openDatabase(dir string, space *Space, log *slog.Logger, readOnly bool) (*Database, error) {
	lock := syscall.LOCK_EX
	if readOnly {
		lock = syscall.LOCK_SH
	}
	folder, err := lockFolder(dir, lock)
	if err != nil {
		return nil, err
	}
	db := &Database{
		dir: dir, space: space, folder: folder, log: &badgerLog{log: orDiscard(log)},
		deleted: make(chan struct{}, 1), closing: make(chan struct{}),
	}
	opts := badgerOptions(dir, db.log).WithReadOnly(readOnly)
	err = guard(func() (err error) {
		if err := removeEmptyLogs(dir); err != nil {
			return err
		}
		if db.scrub, err = newScrub(opts); err != nil {
			return err
		}
		if !readOnly {
			if err := trimDiscards(dir); err != nil {
				return err
			}
		}
		if db.badger, err = badger.Open(opts); err == nil {
			db.scrub.attach(db.badger)
		}
		return err
	})
	if err != nil {
		_ = folder.Close()
		return nil, diagnose(dir, err)
	}
	return db, nil
}

// Get returns a copy of the key's value.
func (db *Database) Get(key []byte) (value []byte, err error) {
	if err := db.enter(); err != nil {
		return nil, err
	}
	defer db.calls.Done()
	if err := db.scrub.vouch(key, key); err != nil {
		return nil, err
	}
	db.getting.RLock()
	defer db.getting.RUnlock()
	err = guard(func() error {
		return db.badger.View(func(txn *badger.Txn) error {
			item, err := txn.Get(key)
			if err == nil {
				value, err = readValue(item, []byte{})
			}
			return err
		})
	})
	if errors.Is(err, badger.ErrKeyNotFound) || errors.Is(err, badger.ErrEmptyKey) {
		return nil, disk.ErrNotFound
	} else if err != nil {
		return nil, diagnose(db.dir, err)
	}
	return value, nil
}

// Scan visits the keys as they were when it began. The visitor may read and write.
func (db *Database) Scan(prefix, from []byte, visit func(key, value []byte) bool) error {
	if err := db.enter(); err != nil {
		return err
	}
	defer db.calls.Done()
	if bytes.Compare(from, prefix) < 0 {
		from = prefix
	}
	// The keys of a prefix may span the whole database, so each is vouched for as the scan reaches it.
	cover := db.scrub.cover(prefix, from)
	txn := db.badger.NewTransaction(false)
	defer txn.Discard()
	keys := txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
	defer keys.Close()
	var value []byte
	// The visitor runs outside the guard, so that its own panic is not taken for damage.
	for move := func() { keys.Seek(from) }; ; move = keys.Next {
		err := guard(func() (err error) {
			if move(); keys.Valid() {
				value, err = readValue(keys.Item(), value)
			}
			return err
		})
		if err != nil {
			return diagnose(db.dir, err)
		}
		if !keys.Valid() {
			return cover.upTo(nil)
		}
		if err := cover.upTo(keys.Item().Key()); err != nil || !visit(keys.Item().Key(), value) {
			return err
		}
	}
}

// readValue copies into buffer. Badger answers a failed read of its value log with no value and no error.
func readValue(item *badger.Item, buffer []byte) ([]byte, error) {
	value, err := item.ValueCopy(buffer)
	if err == nil && len(value) == 0 && item.ValueSize() > 0 {
		return nil, fmt.Errorf("the value of key %x is unreadable", item.Key())
	}
	return value, err
}

// Write applies all the entries or none, and returns once they are synced.
func (db *Database) Write(batch []disk.Entry) error {
	if err := disk.CheckBatch(batch); err != nil {
		return err
	}
	size := 0
	for _, entry := range batch {
		size += len(entry.Key) + len(entry.Value)
	}
	if err := db.space.await(size); err != nil {
		return err
	}
	if err := db.enter(); err != nil {
		return err
	}
	defer db.calls.Done()
	if err := db.scrub.failure(); err != nil {
		return err
	}
	if err := db.commit(batch); err != nil {
		return fmt.Errorf("write to database %s: %w", db.dir, err)
	}
	if slices.ContainsFunc(batch, func(entry disk.Entry) bool { return entry.Delete }) {
		select {
		case db.deleted <- struct{}{}:
		default:
		}
	}
	return nil
}

func (db *Database) commit(batch []disk.Entry) error {
	err := db.badger.Update(func(txn *badger.Txn) error {
		for _, entry := range batch {
			var err error
			switch {
			case entry.Delete:
				err = txn.Delete(entry.Key)
			case len(entry.Value) > valueLogBytes:
				err = fmt.Errorf("a value of %d bytes is past the limit of %d", len(entry.Value), valueLogBytes)
			default:
				err = txn.Set(entry.Key, entry.Value)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if failure := db.log.syncFailed.Load(); failure != nil {
		return errors.New(*failure)
	}
	// Badger syncs the contents of a log that it has just created, but not its name.
	return db.folder.Sync()
}

// Close waits for the calls in progress, then compacts the database and unlocks it. On a full disk
// that would be fatal, so it is left as a crash leaves it, and stays locked.
func (db *Database) Close() error {
	db.mu.Lock()
	again := db.closed
	db.closed = true
	db.mu.Unlock()
	if again {
		return nil
	}
	close(db.closing)
	db.calls.Wait()
	db.scrub.detach()
	if db.space.lacks(reserve / 2) {
		return fmt.Errorf("database %s is intact but was not compacted: %w", db.dir, syscall.ENOSPC)
	}
	err := db.badger.Close()
	if err == nil && !db.badger.Opts().ReadOnly {
		err = trimDiscards(db.dir)
	}
	return errors.Join(err, db.folder.Close())
}

// pause reports whether the time passed before the database began to close.
func (db *Database) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-db.closing:
		return false
	}
}

func (db *Database) enter() error {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.closed {
		return fmt.Errorf("database %s: %w", db.dir, os.ErrClosed)
	}
	db.calls.Add(1)
	return nil
}
