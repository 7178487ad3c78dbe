package world

import (
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
)

// A busy loop's queues, most urgent first, as on a real node: timers and finished jobs, then the
// lanes, then wallets' calls.
const (
	own = iota
	firstLane
	calls = firstLane + int(link.Lanes)
)

// loop is a node's event loop and workers. They take no time but what is charged with [Node.Spend].
type loop struct {
	running bool
	spent   time.Duration // by the event or job that is running
	busy    bool
	waiting [calls + 1][]func()

	working int
	jobs    []func() // that wait for a worker
}

// Now implements [engine.Runtime].
func (n *Node) Now() time.Time { return Start.Add(n.world.now + n.spent + n.Skew) }

// Spend charges time to the event or job that is running. All that it does from here on comes that much later.
func (n *Node) Spend(d time.Duration) {
	if n.running {
		n.spent += d
	}
}

// After implements [engine.Runtime].
func (n *Node) After(d time.Duration, event func()) {
	n.later(n.spent+max(d, 0), func() { n.post(own, event) })
}

// Do calls the engine as a wallet's request would, unless the node is down or stops first.
func (n *Node) Do(call func(*engine.Engine)) {
	if n.Up() {
		n.later(0, func() { n.post(calls, func() { call(n.engine) }) })
	}
}

// Work implements [engine.Runtime].
func (n *Node) Work(job, event func()) {
	delay := n.spent
	if n.world.JobDelay != nil {
		delay += n.world.JobDelay(n)
	}
	n.later(delay, func() {
		n.jobs = append(n.jobs, func() {
			finish := func() {
				n.working--
				n.post(own, event)
				n.employ()
			}
			n.working++
			if took := n.meter(job); took > 0 {
				n.later(took, finish)
			} else if n.Up() {
				finish()
			}
		})
		n.employ()
	})
}

func (n *Node) employ() {
	if len(n.jobs) > 0 && (n.Workers == 0 || n.working < n.Workers) {
		next := n.jobs[0]
		n.jobs = n.jobs[1:]
		next()
	}
}

// later schedules something that a crash cancels.
func (n *Node) later(d time.Duration, f func()) {
	life := n.life
	n.world.After(d, func() {
		if n.life == life {
			f()
		}
	})
}

func (n *Node) post(queue int, event func()) {
	if n.busy {
		n.waiting[queue] = append(n.waiting[queue], event)
	} else if took := n.meter(event); took > 0 {
		n.busy = true
		n.later(took, n.resume)
	}
}

func (n *Node) resume() {
	n.busy = false
	for queue := 0; queue < len(n.waiting) && !n.busy; queue++ {
		for len(n.waiting[queue]) > 0 && !n.busy {
			event := n.waiting[queue][0]
			n.waiting[queue] = n.waiting[queue][1:]
			n.post(queue, event)
		}
	}
}

// meter runs an event or a job, and returns the time that it took if the node survived it.
func (n *Node) meter(run func()) (took time.Duration) {
	n.running = true
	if n.world.Meter != nil {
		n.world.Meter(n, run)
	} else {
		run()
	}
	took, n.spent, n.running = n.spent, 0, false
	if n.ending != nil {
		n.stop()
		return 0
	}
	return took
}

// Bulk implements [engine.Runtime].
func (n *Node) Bulk(job, event func()) { n.Work(job, event) }
