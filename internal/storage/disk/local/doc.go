// Package local is a node's disk on Badger and plain files.
//
// An open [Database] is locked against other processes. The other parts have no lock of their
// own, and opening one clears up after a crash, so open the database first.
//
// What root makes in another user's folder is given to that user, and links to other disks stay as they are.
//
// Every write first waits for room in its [Space], and a database's also for the room that its
// compactions may then take. One gap remains: Badger writes through memory maps in its own
// goroutines, so if another program takes that room during a write or a compaction, the process dies
// of SIGBUS. That is a crash like any other, and loses nothing synced.
package local

import "errors"

// ErrDamaged is wrapped by errors about stored data that no crash can explain.
var ErrDamaged = errors.New("damaged")
