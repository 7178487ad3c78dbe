package p2p

import (
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// window is how many bytes of bulk data may be on their way over one connection: as many as the
// path holds, and [link.LaneWait]'s worth more. It does no I/O and reads no clock.
type window struct {
	size     int
	ahead    int // bytes taken that no ack accounts for yet
	unmarked int // of those, since the last mark
	marks    []mark
	used     time.Duration // when many bytes were last taken
	burst    time.Duration // when the writers last came back from a pause

	// quickest is the time of a mark that met no queue, from this end's clock to the other's. Unlike
	// a round trip, it does not include the queue in the other direction.
	quickest time.Duration
	gauged   time.Duration // when, or zero
}

type mark struct {
	sent         time.Duration
	bytes, ahead int // since the mark before, and in all
}

// ack answers the oldest mark.
type ack struct {
	arrived time.Duration // by the other end's clock
	back    time.Duration
}

func newWindow() window { return window{size: firstWindow} }

func (w *window) room() int { return w.size - w.ahead }

// stride is how many bytes are due a mark.
func (w *window) stride() int { return max(w.size/marksPerWindow, leastMarked) }

// resume starts small again after a pause, as the link may have filled up meanwhile and nothing written
// can be taken back. It reports whether to mark the empty queue, to find how quick the path is now.
func (w *window) resume(now time.Duration) (gauge bool) {
	if now-w.used > burstGap {
		w.size, w.burst = min(w.size, firstWindow), now
	}
	return len(w.marks) == 0 && (w.gauged == 0 || now-w.gauged > gaugeInterval)
}

// take uses up room, a stride at most.
func (w *window) take(wanted int, now time.Duration) int {
	size := min(wanted, w.room(), w.stride())
	w.ahead, w.unmarked = w.ahead+size, w.unmarked+size
	if size >= leastMarked { // a trickle says nothing of the link, and so counts as a pause
		w.used = now
	}
	return size
}

func (w *window) mark(now time.Duration) {
	w.marks, w.unmarked = append(w.marks, mark{now, w.unmarked, w.ahead}), 0
}

func (w *window) acked(a ack) {
	if len(w.marks) == 0 {
		return
	}
	m := w.marks[0]
	w.marks, w.ahead = w.marks[1:], w.ahead-m.bytes
	took, roundTrip := a.arrived-m.sent, max(a.back-m.sent, time.Microsecond)
	if w.gauged == 0 || m.ahead < leastMarked || took < w.quickest {
		w.quickest, w.gauged = took, a.back
	}
	queued := min(max(took-w.quickest, 0), roundTrip)
	// The bytes ahead of the mark passed within its round trip, so the link is at least that fast.
	fits := int(min(float64(m.ahead)*float64(roundTrip-queued+link.LaneWait)/float64(roundTrip), maxWindow))
	if queued > link.LaneWait {
		w.size = max(min(w.size, fits), minWindow)
	} else if m.sent >= w.burst {
		w.size = max(w.size, fits)
	}
}
