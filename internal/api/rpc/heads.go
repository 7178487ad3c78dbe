package rpc

import (
	"context"
	"encoding/json"
	"errors"
	"sync"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
)

// heads tells sockets of each new block, and counts their subscriptions. It waits for none of them.
type heads struct {
	mu        sync.Mutex
	listeners map[*listener]int // the subscriptions of each
	total     int
}

type listener struct {
	queue   chan json.RawMessage
	overrun chan struct{} // signalled when a head did not fit in the queue
	stirred chan struct{} // signalled when the socket's feeds may have news
}

func newHeads() *heads { return &heads{listeners: map[*listener]int{}} }

func newListener() *listener {
	return &listener{make(chan json.RawMessage, maxQueuedHeads), make(chan struct{}, 1), make(chan struct{}, 1)}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// join counts one more subscription, if there is room.
func (h *heads) join(l *listener) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.total == maxSubscriptions {
		return false
	}
	h.total++
	h.listeners[l]++
	return true
}

func (h *heads) leave(l *listener, subscriptions int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.total -= subscriptions
	if h.listeners[l] -= subscriptions; h.listeners[l] == 0 {
		delete(h.listeners, l)
	}
}

func (h *heads) announce(head json.RawMessage) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for l := range h.listeners {
		select {
		case l.queue <- head:
		default:
			signal(l.overrun)
		}
	}
}

// follow announces blocks until it fails. It skips blocks only when the head leaps.
func (h *heads) follow(ctx context.Context, service *query.Service) error {
	v, err := service.View(ctx)
	if err != nil {
		return err
	}
	for {
		last := v.Height()
		if v, err = service.ViewAbove(ctx, last); err != nil {
			return err
		}
		for height := firstOfLast(maxAnnounced, last+1, v.Height()); height <= v.Height(); height++ {
			header, err := v.Header(height)
			if errors.Is(err, query.ErrFilling) {
				continue
			} else if err != nil {
				return err
			}
			h.announce(encode(ethHeaderOf(header)))
		}
	}
}

// firstOfLast returns where the last n heights of a range begin.
func firstOfLast(n, first, last epoch.Height) epoch.Height { return max(first+n, last+1) - n }
