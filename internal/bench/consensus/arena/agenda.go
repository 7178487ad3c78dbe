package arena

import "time"

const (
	// grain is the resolution of the agenda. Events within one happen in the order that they were added.
	grain  = 250 * time.Microsecond
	spokes = 1 << 12
)

// event is a message's arrival, or with no message an alarm.
type event struct {
	at      time.Duration
	to      *validator
	from    *validator
	message Message
	bytes   int
}

// agenda is a timing wheel. A run has millions of events, nearly all due within one turn of it, and a heap
// would take most of the run's time.
type agenda struct {
	now   time.Duration
	wheel [spokes][]event
	spare [][]event // emptied spokes, so that only those in use take memory
}

func (a *agenda) spoke(at time.Duration) *[]event { return &a.wheel[at/grain%spokes] }

func (a *agenda) add(e event) {
	spoke := a.spoke(max(e.at+grain-1, a.now+grain))
	if last := len(a.spare) - 1; *spoke == nil && last >= 0 {
		*spoke, a.spare = a.spare[last], a.spare[:last]
	}
	*spoke = append(*spoke, e)
}

// advance moves on by one grain, and handles the events that are then due.
func (a *agenda) advance(handle func(event)) {
	a.now += grain
	spoke := a.spoke(a.now)
	events := *spoke
	*spoke = nil
	for _, e := range events {
		if e.at <= a.now {
			handle(e)
		} else {
			a.add(e)
		}
	}
	if events != nil {
		a.spare = append(a.spare, events[:0])
	}
}
