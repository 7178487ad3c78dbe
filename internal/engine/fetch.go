package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// want is an item that the node asks one peer after another for, for as long as it needs it. Each time
// that it meets silence it asks twice as many at once, so a crowd of silent identities delays it little.
type want struct {
	item    wire.Item
	needed  func() bool
	sources func() []link.Peer // the likeliest first

	asked    map[link.Peer]bool // in this pass over the sources
	answerer map[link.Peer]bool
	width    int           // how many it asks at once
	awaited  []link.Peer   // of the last that it asked, those that have not refused
	pause    time.Duration // before the next pass
	timer    int           // numbers the timers, so that only the last counts
	checking bool
}

// fetch starts asking for an item after a delay, unless the node already is.
func (e *Engine) fetch(item wire.Item, delay time.Duration, needed func() bool, sources func() []link.Peer) {
	if old := e.wants[item]; old != nil && old.needed() {
		return
	}
	w := &want{item: item, needed: needed, sources: sources, asked: map[link.Peer]bool{}, answerer: map[link.Peer]bool{}, width: 1, pause: firstRetry}
	e.wants[item] = w
	if delay == 0 {
		e.ask(w)
	} else {
		e.askAfter(w, delay)
	}
}

func (e *Engine) ask(w *want) {
	if !e.stillWants(w) {
		return
	}
	sources := slices.DeleteFunc(w.sources(), func(id link.Peer) bool { return w.asked[id] })
	switch {
	case w.checking:
		e.askAfter(w, e.tickInterval())
	case len(sources) == 0:
		clear(w.asked)
		w.awaited, w.width = nil, 1
		e.askAfter(w, w.pause)
		w.pause = min(2*w.pause, e.tickInterval())
	default:
		if len(w.awaited) > 0 {
			w.width = min(2*w.width, maxFetchWidth)
		}
		w.awaited = sources[:min(w.width, len(sources))]
		for _, id := range w.awaited {
			w.asked[id], w.answerer[id] = true, true
		}
		e.send(&wire.Get{Item: w.item}, w.awaited...)
		e.askAfter(w, e.tickInterval())
	}
}

func (e *Engine) askAfter(w *want, delay time.Duration) {
	w.timer++
	timer := w.timer
	e.after(delay, func() {
		if w.timer == timer {
			e.ask(w)
		}
	})
}

func (e *Engine) stillWants(w *want) bool {
	if e.wants[w.item] != w {
		return false
	}
	if !w.needed() {
		delete(e.wants, w.item)
		return false
	}
	return true
}

func (e *Engine) onLacks(p *packet, item wire.Item) {
	if item == e.guard.challenge {
		e.onChallengeAnswered(p)
	}
	if w := e.wants[item]; w != nil && slices.Contains(w.awaited, p.From) {
		e.passOver(w, p.From)
	}
}

// passOver gives up on a peer, and asks the next unless others have yet to answer.
func (e *Engine) passOver(w *want, id link.Peer) {
	if w.awaited = slices.DeleteFunc(w.awaited, func(other link.Peer) bool { return other == id }); len(w.awaited) == 0 {
		e.ask(w)
	}
}

// expects reports whether a packet is an answer that the node asked for, needs, and can check now.
func (e *Engine) expects(p *packet, item wire.Item) bool {
	w := e.wants[item]
	return w != nil && w.answerer[p.From] && !w.checking && e.stillWants(w)
}

// verifyAnswer runs a job that checks an expected answer. If that passes and the item is still
// needed it runs an event; if it fails, the next peer is asked.
func (e *Engine) verifyAnswer(p *packet, item wire.Item, job func() error, then func()) {
	w := e.wants[item]
	w.checking = true
	var err error
	e.work(func() { err = job() }, func() {
		w.checking = false
		switch {
		case err != nil:
			e.blame(p, err)
			if _, waits := errors.AsType[*cert.MissingKeys](err); !waits {
				e.passOver(w, p.From)
			}
		case e.stillWants(w):
			delete(e.wants, item)
			then()
		}
	})
}
