package mempool

import (
	"container/heap"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// end is the end of a queue by which a ranking orders it.
type end int

const (
	front end = iota
	back
)

// rank is a place with all that orders it, so that comparing two follows no pointer.
type rank struct {
	place
	gapped  bool
	price   coin.Amount
	arrival uint64
}

func (p place) rank() rank {
	return rank{p, p.index >= p.queue.run, p.entry().Price, p.entry().arrival}
}

// ranks is a heap, but for its Swap.
type ranks struct {
	before func(a, b *rank) bool
	each   []rank
}

func (r *ranks) Len() int           { return len(r.each) }
func (r *ranks) Less(i, j int) bool { return r.before(&r.each[i], &r.each[j]) }
func (r *ranks) Push(x any)         { r.each = append(r.each, x.(rank)) }

func (r *ranks) Pop() any {
	last := len(r.each) - 1
	r.each[last], r.each = rank{}, r.each[:last]
	return nil
}

// ranking is a heap of queues, each by one of its ends.
type ranking struct {
	ranks
	end end
}

// update puts a changed queue in its position, or takes it out if it no longer belongs.
func (r *ranking) update(q *queue, belongs bool) {
	if belongs && q.slots[r.end] == 0 {
		r.each = append(r.each, rank{})
		q.slots[r.end] = len(r.each)
	}
	switch position := q.slots[r.end] - 1; {
	case belongs:
		r.each[position] = r.endOf(q).rank()
		heap.Fix(r, position)
	case position >= 0:
		heap.Remove(r, position)
		q.slots[r.end] = 0
	}
}

func (r *ranking) endOf(q *queue) place {
	if r.end == back {
		return place{q, len(q.entries) - 1}
	}
	return place{q, 0}
}

func (r *ranking) Swap(i, j int) {
	r.each[i], r.each[j] = r.each[j], r.each[i]
	r.each[i].queue.slots[r.end], r.each[j].queue.slots[r.end] = i+1, j+1
}

// queues returns the queues, in a slice of their own.
func (r *ranking) queues() []*queue {
	queues := make([]*queue, len(r.each))
	for i := range r.each {
		queues[i] = r.each[i].queue
	}
	return queues
}

// walk visits entries in a ranking's order without changing it. It is a second heap, of the places
// that could come next, so k steps cost k log k however large the pool is.
type walk struct {
	ranks
	ranking *ranking
}

func (r *ranking) walk() *walk {
	w := &walk{ranks{before: r.before}, r}
	w.reach(0)
	return w
}

// next returns the first place left. The rest of its queue is visited only as far as it is offered.
func (w *walk) next() rank {
	at := w.each[0]
	heap.Pop(w)
	if at.place == w.ranking.endOf(at.queue) {
		position := at.queue.slots[w.ranking.end] - 1
		w.reach(2*position + 1)
		w.reach(2*position + 2)
	}
	return at
}

func (w *walk) reach(position int) {
	if position < w.ranking.Len() {
		w.offer(w.ranking.each[position])
	}
}

// offer is heap.Push without the allocation of an interface value.
func (w *walk) offer(at rank) {
	w.each = append(w.each, at)
	heap.Fix(w, len(w.each)-1)
}

func (w *walk) Swap(i, j int) { w.each[i], w.each[j] = w.each[j], w.each[i] }
