package world

import "time"

// queue is a binary heap of events. Those of one moment keep the order in which they were pushed.
//
// It is the simulator's innermost loop. container/heap would allocate as it boxes each event, on the way in and
// again on the way out, and call through an interface for each comparison.
type queue struct {
	heap   []scheduled
	pushed uint64
}

type scheduled struct {
	at    time.Duration
	order uint64
	event func()
}

func (s *scheduled) before(other *scheduled) bool {
	return s.at < other.at || s.at == other.at && s.order < other.order
}

func (q *queue) push(at time.Duration, event func()) {
	q.pushed++
	s, i := scheduled{at, q.pushed, event}, len(q.heap)
	q.heap = append(q.heap, s)
	for ; i > 0 && s.before(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = s
}

// pop removes the first event, if it is due by a time.
func (q *queue) pop(until time.Duration) (time.Duration, func()) {
	if len(q.heap) == 0 || q.heap[0].at > until {
		return 0, nil
	}
	size := len(q.heap) - 1
	first, last, i := q.heap[0], q.heap[size], 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && q.heap[child+1].before(&q.heap[child]) {
			child++
		}
		if !q.heap[child].before(&last) {
			break
		}
		q.heap[i], i = q.heap[child], child
	}
	q.heap[i] = last
	q.heap[size], q.heap = scheduled{}, q.heap[:size]
	return first.at, first.event
}
