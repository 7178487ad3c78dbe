package costed

import (
	"time"

	"github.com/dbscp/dbscp/internal/sim/world"
)

// timeSlice is how long Go lets one goroutine keep a core that others want.
const timeSlice = 10 * time.Millisecond

// processor is some cores, which tasks take in turns.
type processor struct {
	world   *world.World
	idle    int
	waiting []task
}

type task struct {
	left time.Duration
	done func()
}

// burn calls done when the cores have given a task so much time.
func (p *processor) burn(cpu time.Duration, done func()) {
	p.waiting = append(p.waiting, task{cpu, done})
	p.dispatch()
}

func (p *processor) dispatch() {
	for p.idle > 0 && len(p.waiting) > 0 {
		t := p.waiting[0]
		p.idle, p.waiting = p.idle-1, p.waiting[1:]
		slice := min(t.left, timeSlice)
		p.world.After(slice, func() {
			if p.idle++; slice < t.left {
				p.burn(t.left-slice, t.done)
				return
			}
			t.done()
			p.dispatch()
		})
	}
}
