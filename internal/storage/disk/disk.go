// Package disk is storage as the engine sees it. Package home provides it on Badger and plain
// files, and the simulator in memory, with crashes.
package disk

import "errors"

// ErrNotFound is returned for a key, file or slot that holds nothing.
var ErrNotFound = errors.New("not found")

// MaxBatchEntries and MaxBatchBytes bound one atomic write. Values of LargeValue bytes or more
// do not count towards MaxBatchBytes. The limits are just enough for the largest tx block,
// because every node's memory grows with them.
const (
	MaxBatchEntries = 37_000
	MaxBatchBytes   = 2 << 20
	LargeValue      = 1 << 10
)

// Entry is a key and its value, or the deletion of a key that need not exist.
type Entry struct {
	Key, Value []byte
	Delete     bool
}

// Database is an ordered map that holds the chains. It is safe for concurrent use.
type Database interface {
	Get(key []byte) ([]byte, error)
	// Scan visits, in ascending order, the keys with the prefix that are not below from,
	// until visit returns false. The slices are valid only during the call.
	Scan(prefix, from []byte, visit func(key, value []byte) bool) error
	// Write applies all the entries or none, in order, and returns once they are synced.
	// The space of what it deletes comes back in the course of later writes.
	Write(batch []Entry) error
}

// Folder holds named files whose deletion frees the disk. It is safe for concurrent use.
// A crash may leave a file that was being written with its old contents, its new ones, or absent
// if it was new; and likewise one that was written without sync. A torn file is never returned.
type Folder interface {
	Get(name string) ([]byte, error)
	Put(name string, data []byte, sync bool) error
	// Delete removes a file if it exists. A crash may bring it back.
	Delete(name string) error
	// List returns the names in ascending order.
	List() ([]string, error)
}

// Slot holds one value. A crash during Save leaves the old value or the new one.
type Slot interface {
	Load() ([]byte, error)
	// Save returns once the value is synced.
	Save(value []byte) error
}

// Disk is all that a node stores.
type Disk struct {
	Chains  Database
	Held    Folder // bodies, bundles and segments that it signed for, and transactions that it took
	Archive Folder // its pieces of each segment; List may name a torn file
	Signing Slot   // Caravel's signing record, which outlives Chains
	Secret  Slot   // the evolving key; once Save returns, no file holds an older value
}
