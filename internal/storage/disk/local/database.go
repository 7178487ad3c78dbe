package local

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Database is a [disk.Database] on Badger. Once it has found a damaged table, every call fails.
type Database struct {
	dir    string
	space  *Space
	log    *badgerLog
	folder *os.File // holds the lock
	badger *badger.DB
	scrub  *scrub

	headroom headroom

	written chan struct{} // wakes the collection of the value log
	getting sync.RWMutex  // held for reading between finding a key and reading its value
	closing chan struct{}

	mu     sync.Mutex
	closed bool
	calls  sync.WaitGroup // Badger unmaps its files on closing, even under a reader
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
	if err := db.space.await(func() uint64 { return uint64(size) + db.compactionRoom() }); err != nil {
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
	select {
	case db.written <- struct{}{}:
	default:
	}
	return nil
}

// compactionRoom is zero once the database is closed, so that a waiting write goes on to fail.
func (db *Database) compactionRoom() uint64 {
	if db.enter() != nil {
		return 0
	}
	defer db.calls.Done()
	return db.headroom.of(db.badger)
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
	if db.space.lacks(reserve/2 + db.headroom.of(db.badger)) {
		_ = handOverFiles(db.folder) // the full disk is the news
		return fmt.Errorf("database %s is intact but was not compacted: %w", db.dir, syscall.ENOSPC)
	}
	err := db.badger.Close()
	if err == nil && !db.badger.Opts().ReadOnly {
		err = errors.Join(db.collectClosed(), trimDiscards(db.dir))
	}
	return errors.Join(err, handOverFiles(db.folder), db.folder.Close())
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
