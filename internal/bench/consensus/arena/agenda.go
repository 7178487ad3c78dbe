package arena

import "time"

const (
	// grain is the resolution of the agenda. Letters that arrive within one are read in the order that they were posted.
	grain  = 250 * time.Microsecond
	spokes = 1 << 12
)

// arrival is one copy of a letter.
type arrival struct {
	at time.Duration
	to *validator
	*letter
}

// agenda is a timing wheel. A run has millions of arrivals, nearly all due within one turn of it, and a heap
// would take most of the run's time.
type agenda struct {
	now   time.Duration
	wheel [spokes][]arrival
	spare [][]arrival // emptied spokes, so that only those in use take memory
}

func (a *agenda) spoke(at time.Duration) *[]arrival { return &a.wheel[uint64(at/grain)%spokes] }

// add takes an arrival that is still to come.
func (a *agenda) add(e arrival) {
	spoke := a.spoke(e.at + grain - 1)
	if last := len(a.spare) - 1; *spoke == nil && last >= 0 {
		*spoke, a.spare = a.spare[last], a.spare[:last]
	}
	*spoke = append(*spoke, e)
}

// advance moves on to a time, and puts the letters that have come by then in their receivers' inboxes.
func (a *agenda) advance(to time.Duration) {
	for a.now < to {
		a.now += grain
		spoke := a.spoke(a.now)
		arrivals := *spoke
		if arrivals == nil {
			continue
		}
		*spoke = nil
		for _, e := range arrivals {
			if e.at <= a.now {
				e.to.inbox = append(e.to.inbox, e)
			} else {
				a.add(e)
			}
		}
		a.spare = append(a.spare, arrivals[:0])
	}
}
