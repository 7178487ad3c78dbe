package loop

import "runtime"

var busyCores = make(chan struct{}, runtime.GOMAXPROCS(0))

// OnCore runs a long job once those that came before it have left a core free. The job must wait for nothing.
//
// Go's scheduler has no priorities: a goroutine that the network wakes waits a time slice for each one
// that is busy. With a long job on every core and the rest queued here, a vote waits for one slice at
// most, and the oldest job ends first, where otherwise all would end last.
func OnCore(job func()) {
	busyCores <- struct{}{}
	defer func() { <-busyCores }()
	job()
}
