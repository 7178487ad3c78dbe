// Package cores lets only as many long jobs run at once as the process has cores.
//
// Go's scheduler has no priorities: a goroutine that the network wakes waits a time slice for each one
// that is busy. With a long job on every core and the rest queued here, a vote waits for one slice at
// most, and the oldest job ends first, where otherwise all would end last.
package cores

import "runtime"

var busy = make(chan struct{}, runtime.GOMAXPROCS(0))

// Run runs a job once those that came before it have left a core free. The job must wait for nothing.
func Run(job func()) {
	busy <- struct{}{}
	defer func() { <-busy }()
	job()
}
