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

	// At most one long task for each core is under way, as in package cores.
	longRoom int
	long     []task
}

func newProcessor(w *world.World, cores int) *processor {
	return &processor{world: w, idle: cores, longRoom: cores}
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

// grind is burn for a long task.
func (p *processor) grind(cpu time.Duration, done func()) {
	if p.longRoom == 0 {
		p.long = append(p.long, task{cpu, done})
		return
	}
	p.longRoom--
	p.burn(cpu, func() {
		if p.longRoom++; len(p.long) > 0 {
			next := p.long[0]
			p.long = p.long[1:]
			p.grind(next.left, next.done)
		}
		done()
	})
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
