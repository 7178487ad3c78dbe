// Package memory is a node's disk in memory, for tests and the simulator. It is deterministic,
// and can fail and crash in every way that package disk allows.
package memory

import (
	"sync"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Disk holds all that one node stores. Its parts are safe for concurrent use.
type Disk struct {
	// Fail, if set, is asked before each write. An error from it is returned to the writer.
	Fail func() error
	// Coin decides whether a write that fails is applied all the same. If nil, none is.
	// Neither hook may use the disk.
	Coin func() bool

	mu      sync.Mutex
	chains  database
	held    folder
	archive folder
	signing slot
	secret  slot
}

// New returns an empty disk.
func New() *Disk {
	d := new(Disk)
	d.chains = database{disk: d, values: map[string][]byte{}}
	d.held = folder{disk: d, files: map[string][]byte{}, durable: map[string][]byte{}}
	d.archive = folder{disk: d, files: map[string][]byte{}, durable: map[string][]byte{}}
	d.signing.disk, d.secret.disk = d, d
	return d
}

// Disk returns the parts, which stay valid across Crash and WipeDatabase.
func (d *Disk) Disk() disk.Disk {
	return disk.Disk{Chains: &d.chains, Held: &d.held, Archive: &d.archive, Signing: &d.signing, Secret: &d.secret}
}

// Crash cuts the power. Each file with an unsynced Put or Delete keeps that change if coin
// returns true, and otherwise goes back to its last synced state.
func (d *Disk) Crash(coin func() bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.held.crash(coin)
	d.archive.crash(coin)
}

// WipeDatabase empties Chains and leaves the other parts alone.
func (d *Disk) WipeDatabase() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.chains.wipe()
}

// Usage is the bytes in each part: keys and values for Chains, contents for the rest.
type Usage struct{ Chains, Held, Archive, Signing, Secret int }

// Total is the sum of the parts.
func (u Usage) Total() int { return u.Chains + u.Held + u.Archive + u.Signing + u.Secret }

// Bytes returns what the disk holds now.
func (d *Disk) Bytes() Usage {
	d.mu.Lock()
	defer d.mu.Unlock()
	usage := Usage{Chains: d.chains.bytes, Signing: len(d.signing.value), Secret: len(d.secret.value)}
	for _, data := range d.held.files {
		usage.Held += len(data)
	}
	for _, data := range d.archive.files {
		usage.Archive += len(data)
	}
	return usage
}

// write applies a change, subject to the hooks.
func (d *Disk) write(apply func()) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	var err error
	if d.Fail != nil {
		err = d.Fail()
	}
	if err == nil || d.Coin != nil && d.Coin() {
		apply()
	}
	return err
}

// clone never returns nil, which stands for an absent value throughout this package.
func clone(value []byte) []byte { return append([]byte{}, value...) }

func found(value []byte) ([]byte, error) {
	if value == nil {
		return nil, disk.ErrNotFound
	}
	return clone(value), nil
}
