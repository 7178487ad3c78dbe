package local

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/dgraph-io/badger/v4"
)

const (
	// deadShare of a value log must be dead before the rest is moved and the file removed. Pruning leaves the
	// undos and beacon blocks between the tx blocks, so a higher share might never be reached.
	deadShare    = 0.25
	collectEvery = 250 * time.Millisecond
	// A database that closes collects up to closingLogs logs, if that frees closingBytes.
	closingLogs  = 4
	closingBytes = 256 << 10
	discardSlot  = 16 // in Badger's file of counts: a log's number, then its dead bytes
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

// collectClosed gives back what the compaction on closing has found dead. Badger never collects the log that it is
// writing to, which in a small database is the only one, and it begins another only when it is opened again.
func (db *Database) collectClosed() error {
	if !db.scrub.done.Load() || collectable(db.dir) < closingBytes || db.space.lacks(reserve+2*valueLogBytes+db.headroom.room) {
		return nil
	}
	return guard(func() (err error) {
		if db.badger, err = badger.Open(db.badger.Opts()); err != nil {
			return err
		}
		for n := 0; n < closingLogs && db.collectOne(); n++ {
		}
		return db.badger.Close()
	})
}

// collectable returns the dead bytes of those logs of a closed database that have their [deadShare].
func collectable(dir string) (bytes uint64) {
	data, _ := os.ReadFile(filepath.Join(dir, "DISCARD")) // with no counts there is nothing to collect
	for ; len(data) >= discardSlot && binary.BigEndian.Uint64(data) != 0; data = data[discardSlot:] {
		dead := binary.BigEndian.Uint64(data[discardSlot/2:])
		log, err := os.Stat(filepath.Join(dir, fmt.Sprintf("%06d.vlog", binary.BigEndian.Uint64(data))))
		if err == nil && float64(dead) >= deadShare*float64(log.Size()) {
			bytes += dead
		}
	}
	return bytes
}

// trimDiscards cuts Badger's megabyte of counts of dead bytes down to the slots in use, and the
// empty one that must end them. Badger grows the file again as it needs.
func trimDiscards(dir string) error {
	path := filepath.Join(dir, "DISCARD")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var used int64
	for ; len(data) >= discardSlot && binary.BigEndian.Uint64(data) != 0; data = data[discardSlot:] {
		used += discardSlot
	}
	return errors.Join(os.Truncate(path, used), os.Truncate(path, used+discardSlot))
}
