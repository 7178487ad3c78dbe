package p2p

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"

	"github.com/dbscp/dbscp/internal/base/link"
)

var errUnreachable = errors.New("unreachable")

// dial is one attempt to connect, shared by all who want the peer meanwhile.
type dial struct {
	start   time.Time
	done    chan struct{}
	ended   time.Time // zero while it runs
	failing bool      // it failed or, while it runs, the one just before it did
}

func (h *Host) connected(to link.Peer) bool {
	return h.swarm.Connectedness(idOf(to)) == network.Connected
}

// reach starts a dial unless one is running, and returns a channel that closes when it ends.
// It also tells whether the peer has only just failed to answer.
func (h *Host) reach(to link.Peer) (done <-chan struct{}, failing bool) {
	n := h.neighbours.get(to)
	n.mu.Lock()
	defer n.mu.Unlock()
	last := n.dial
	if last != nil && last.ended.IsZero() {
		return last.done, last.failing
	}
	d := &dial{start: time.Now(), done: make(chan struct{})}
	if last != nil {
		d.start = d.start.Add(max(0, redialInterval-time.Since(last.start)))
		d.failing = last.failing && time.Since(last.ended) < 2*tendInterval
	}
	n.dial = d
	h.spawn(func() {
		pause(h.ctx, time.Until(d.start))
		err := h.connect(to, n)
		n.mu.Lock()
		defer n.mu.Unlock()
		d.ended, d.failing = time.Now(), err != nil
		if d.failing && n.absentSince.IsZero() {
			n.absentSince = d.start
		}
		close(d.done)
	})
	return d.done, d.failing
}

func (h *Host) connect(to link.Peer, n *neighbour) error {
	addresses, configured := h.roster.addresses(to)
	err := h.dialOnce(peer.AddrInfo{ID: idOf(to), Addrs: addresses})
	switch {
	case err == nil || h.ctx.Err() != nil || !(gate{h}).InterceptPeerDial(idOf(to)):
		return err
	case errors.Is(err, swarm.ErrNoAddresses):
		return h.lookUp(to, n)
	}
	// It may have moved. Looking must not hold up the next dial of the address that we have.
	h.spawn(func() { _ = h.lookUp(to, n) })
	if configured != nil {
		h.reportAbsence(to, n, configured, err)
	}
	return err
}

func (h *Host) dialOnce(at peer.AddrInfo) error {
	ctx, cancel := context.WithTimeout(h.ctx, dialTimeout+circuitDelay)
	defer cancel()
	h.swarm.Backoff().Clear(at.ID)
	return h.libp2p.Connect(ctx, at)
}
