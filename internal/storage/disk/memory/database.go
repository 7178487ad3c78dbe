package memory

import (
	"slices"
	"strings"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

type database struct {
	disk   *Disk
	values map[string][]byte
	sorted []string // replaced and never modified, so that a scan can keep it
	fresh  []string // keys that are not yet in sorted
	stale  bool     // sorted and fresh may list keys that have been deleted, or list one twice
	bytes  int
	scans  map[*scan]struct{}
}

// scan holds the values that were overwritten or deleted while it ran, so that it sees one moment.
type scan struct{ before map[string][]byte }

func (db *database) Get(key []byte) ([]byte, error) {
	db.disk.mu.Lock()
	defer db.disk.mu.Unlock()
	return found(db.values[string(key)])
}

func (db *database) Write(batch []disk.Entry) error {
	if err := disk.CheckBatch(batch); err != nil {
		return err
	}
	return db.disk.write(func() {
		for _, entry := range batch {
			db.apply(entry)
		}
	})
}

func (db *database) apply(entry disk.Entry) {
	key := string(entry.Key)
	if old, exists := db.values[key]; exists {
		db.preserve(key, old)
		db.bytes -= len(key) + len(old)
	} else if !entry.Delete {
		db.fresh = append(db.fresh, key)
	}
	if entry.Delete {
		delete(db.values, key)
		db.stale = true
		return
	}
	db.values[key] = clone(entry.Value)
	db.bytes += len(key) + len(entry.Value)
}

func (db *database) preserve(key string, value []byte) {
	for s := range db.scans {
		if s.before[key] == nil {
			s.before[key] = value
		}
	}
}

func (db *database) Scan(prefix, from []byte, visit func(key, value []byte) bool) error {
	s := &scan{before: map[string][]byte{}}
	db.disk.mu.Lock()
	keys, values := db.sort(), db.values
	if db.scans == nil {
		db.scans = map[*scan]struct{}{}
	}
	db.scans[s] = struct{}{}
	db.disk.mu.Unlock()
	defer func() {
		db.disk.mu.Lock()
		defer db.disk.mu.Unlock()
		delete(db.scans, s)
	}()

	first, _ := slices.BinarySearch(keys, max(string(prefix), string(from)))
	for _, key := range keys[first:] {
		if !strings.HasPrefix(key, string(prefix)) {
			break
		}
		db.disk.mu.Lock()
		value, overwritten := s.before[key]
		if !overwritten {
			value = values[key]
		}
		db.disk.mu.Unlock()
		if !visit([]byte(key), value) {
			break
		}
	}
	return nil
}

// sort merges the fresh keys into the sorted ones, and returns them all.
func (db *database) sort() []string {
	if len(db.fresh) == 0 && !db.stale {
		return db.sorted
	}
	slices.Sort(db.fresh)
	merged, rest := make([]string, 0, len(db.values)), db.sorted
	for _, key := range db.fresh {
		at, _ := slices.BinarySearch(rest, key)
		merged, rest = append(append(merged, rest[:at]...), key), rest[at:]
	}
	merged = append(merged, rest...)
	if db.stale {
		merged = slices.DeleteFunc(slices.Compact(merged), func(key string) bool { return db.values[key] == nil })
	}
	db.sorted, db.fresh, db.stale = merged, nil, false
	return db.sorted
}

func (db *database) wipe() {
	db.values, db.sorted, db.fresh, db.bytes = map[string][]byte{}, nil, nil, 0
}
