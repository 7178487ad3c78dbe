// Package local is a node's disk on Badger and plain files.
//
// An open [Database] is locked against other processes. The other parts have no lock of their
// own, and opening one clears up after a crash, so open the database first.
//
// Every write first waits for room in its [Space]. One gap remains: Badger writes through memory
// maps in its own goroutines, so if another program takes the whole reserve during a write or a
// compaction, the process dies of SIGBUS. That is a crash like any other, and loses nothing synced.
package local

import "errors"

// ErrDamaged is wrapped by errors about stored data that no crash can explain.
var ErrDamaged = errors.New("damaged")
