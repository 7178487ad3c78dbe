package peers

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// fetch is an item that the node asks one peer after another for, for as long as it needs it. Each time
// that it meets silence it asks twice as many at once, so a crowd of silent identities delays it little.
type fetch struct {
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

// Fetch starts asking for an item after a delay, unless the node already is.
func (ps *Peers) Fetch(item wire.Item, delay time.Duration, needed func() bool, sources func() []link.Peer) {
	if old := ps.fetches[item]; old != nil && old.needed() {
		return
	}
	f := &fetch{item: item, needed: needed, sources: sources, asked: map[link.Peer]bool{}, answerer: map[link.Peer]bool{}, width: 1, pause: FirstRetry}
	ps.fetches[item] = f
	if delay == 0 {
		ps.ask(f)
	} else {
		ps.askAfter(f, delay)
	}
}

// Fetching reports whether the node has begun to fetch an item, and has not noticed that it is done.
func (ps *Peers) Fetching(item wire.Item) bool { return ps.fetches[item] != nil }

func (ps *Peers) ask(f *fetch) {
	if !ps.stillNeeds(f) {
		return
	}
	sources := slices.DeleteFunc(f.sources(), func(id link.Peer) bool { return f.asked[id] })
	switch {
	case f.checking:
		ps.askAfter(f, ps.head.RoundTime())
	case len(sources) == 0:
		clear(f.asked)
		f.awaited, f.width = nil, 1
		ps.askAfter(f, f.pause)
		f.pause = min(2*f.pause, ps.head.RoundTime())
	default:
		if len(f.awaited) > 0 {
			f.width = min(2*f.width, maxFetchWidth)
		}
		f.awaited = sources[:min(f.width, len(sources))]
		for _, id := range f.awaited {
			f.asked[id], f.answerer[id] = true, true
		}
		ps.host.Send(&wire.Get{Item: f.item}, f.awaited...)
		ps.askAfter(f, ps.head.RoundTime())
	}
}

func (ps *Peers) askAfter(f *fetch, delay time.Duration) {
	f.timer++
	timer := f.timer
	ps.host.After(delay, func() {
		if f.timer == timer {
			ps.ask(f)
		}
	})
}

func (ps *Peers) stillNeeds(f *fetch) bool {
	if ps.fetches[f.item] != f {
		return false
	}
	if !f.needed() {
		delete(ps.fetches, f.item)
		return false
	}
	return true
}

// OnLacks takes a peer's refusal of an item, or an answer that was no use.
func (ps *Peers) OnLacks(p *Packet, item wire.Item) {
	if f := ps.fetches[item]; f != nil && slices.Contains(f.awaited, p.From) {
		ps.passOver(f, p.From)
	}
}

// passOver gives up on a peer, and asks the next unless others have yet to answer.
func (ps *Peers) passOver(f *fetch, id link.Peer) {
	if f.awaited = slices.DeleteFunc(f.awaited, func(other link.Peer) bool { return other == id }); len(f.awaited) == 0 {
		ps.ask(f)
	}
}

// Expects reports whether a packet is an answer that the node asked for, needs, and can check now.
func (ps *Peers) Expects(p *Packet, item wire.Item) bool {
	f := ps.fetches[item]
	return f != nil && f.answerer[p.From] && !f.checking && ps.stillNeeds(f)
}

// VerifyAnswer runs a job that checks an expected answer. If that passes and the item is still
// needed it runs an event; if it fails, the next peer is asked.
func (ps *Peers) VerifyAnswer(p *Packet, item wire.Item, job func() error, then func()) {
	f := ps.fetches[item]
	f.checking = true
	var err error
	ps.host.Work(func() { err = job() }, func() {
		f.checking = false
		switch {
		case err != nil:
			ps.Blame(p, err)
			if _, waits := errors.AsType[*cert.MissingKeys](err); !waits {
				ps.passOver(f, p.From)
			}
		case ps.stillNeeds(f):
			delete(ps.fetches, item)
			then()
		}
	})
}
