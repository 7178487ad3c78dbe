package local

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/dgraph-io/badger/v4"
)

const (
	// deadShare of a value log must be dead before the rest is moved and the file removed.
	deadShare    = 0.5
	collectEvery = 250 * time.Millisecond
)

// collect gives back the space of deleted and overwritten values, which Badger does only when asked.
// It learns that a value is dead when a compaction brings it together with what replaced it, so space
// comes back some tens of megabytes of writes later, whatever those writes are.
func (db *Database) collect() {
	for {
		select {
		case <-db.written:
		case <-db.closing:
			return
		}
		for db.collectOne() && db.pause(0) {
		}
		db.pause(collectEvery)
	}
}

// collectOne reports whether it has done away with a value log.
func (db *Database) collectOne() bool {
	if db.space.lacks(reserve + valueLogBytes + db.headroom.of(db.badger)) {
		return false
	}
	// Badger waits for scans before it removes a log, but not for a Get that has just been pointed there.
	release := pin(db.badger)
	defer release()
	err := guard(func() error { return db.badger.RunValueLogGC(deadShare) })
	if errors.Is(err, badger.ErrNoRewrite) {
		return false
	}
	// The old log must not go before the name of the new one is synced.
	if err = errors.Join(err, db.folder.Sync()); err != nil {
		db.log.log.Warn("could not give back the space of deleted blocks", "cause", err)
	}
	db.getting.Lock()
	defer db.getting.Unlock()
	return err == nil
}

// trimDiscards cuts Badger's megabyte of counts of dead bytes down to the slots in use, and the
// empty one that must end them. Badger grows the file again as it needs.
func trimDiscards(dir string) error {
	const slot = 16 // a log's number, then its dead bytes
	path := filepath.Join(dir, "DISCARD")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var used int64
	for ; len(data) >= slot && binary.BigEndian.Uint64(data) != 0; data = data[slot:] {
		used += slot
	}
	return errors.Join(os.Truncate(path, used), os.Truncate(path, used+slot))
}
