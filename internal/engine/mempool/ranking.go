package mempool

import "container/heap"

// end is the end of a queue by which a ranking orders it.
type end int

const (
	front end = iota
	back
)

// ranking is a heap of queues.
type ranking struct {
	end    end
	before func(a, b place) bool
	queues []*queue
}

// update puts a changed queue in its position, or takes it out if it no longer belongs.
func (r *ranking) update(q *queue, belongs bool) {
	switch position := q.slots[r.end] - 1; {
	case position >= 0 && belongs:
		heap.Fix(r, position)
	case position >= 0:
		heap.Remove(r, position)
	case belongs:
		heap.Push(r, q)
	}
}

func (r *ranking) endOf(q *queue) place {
	if r.end == back {
		return place{q, len(q.entries) - 1}
	}
	return place{q, 0}
}

func (r *ranking) Len() int { return len(r.queues) }

func (r *ranking) Less(i, j int) bool { return r.before(r.endOf(r.queues[i]), r.endOf(r.queues[j])) }

func (r *ranking) Swap(i, j int) {
	r.queues[i], r.queues[j] = r.queues[j], r.queues[i]
	r.queues[i].slots[r.end], r.queues[j].slots[r.end] = i+1, j+1
}

func (r *ranking) Push(x any) {
	q := x.(*queue)
	r.queues = append(r.queues, q)
	q.slots[r.end] = len(r.queues)
}

func (r *ranking) Pop() any {
	last := len(r.queues) - 1
	q := r.queues[last]
	r.queues[last], r.queues = nil, r.queues[:last]
	q.slots[r.end] = 0
	return q
}

// walk visits entries in a ranking's order without changing it. It is a second heap, of the places
// that could come next, so k steps cost k log k however large the pool is.
type walk struct {
	ranking *ranking
	places  []place
}

func (r *ranking) walk() *walk {
	w := &walk{ranking: r}
	w.reach(0)
	return w
}

// next returns the first place left. The rest of its queue is visited only as far as it is offered.
func (w *walk) next() place {
	at := w.places[0]
	heap.Pop(w)
	if at == w.ranking.endOf(at.queue) {
		position := at.queue.slots[w.ranking.end] - 1
		w.reach(2*position + 1)
		w.reach(2*position + 2)
	}
	return at
}

func (w *walk) reach(position int) {
	if position < w.ranking.Len() {
		w.offer(w.ranking.endOf(w.ranking.queues[position]))
	}
}

// offer is heap.Push without the allocation of an interface value.
func (w *walk) offer(at place) {
	w.places = append(w.places, at)
	heap.Fix(w, len(w.places)-1)
}

func (w *walk) Len() int           { return len(w.places) }
func (w *walk) Less(i, j int) bool { return w.ranking.before(w.places[i], w.places[j]) }
func (w *walk) Swap(i, j int)      { w.places[i], w.places[j] = w.places[j], w.places[i] }
func (w *walk) Push(x any)         { w.places = append(w.places, x.(place)) }

func (w *walk) Pop() any {
	w.places = w.places[:len(w.places)-1]
	return nil
}
