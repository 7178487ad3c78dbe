package p2p

import (
	"context"
	"errors"
	"net"
	"os"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"
)

// keepaliveProtocol carries a byte each second to the end that opened it. It stands in for the
// transports' own: libp2p fixes QUIC's so that a dead peer lasts half a minute.
// Its name on the wire is the one that the first release knows.
const keepaliveProtocol = "pulse"

func (h *Host) beat(s network.Stream) {
	defer func() { _ = s.Reset() }()
	for {
		_ = s.SetWriteDeadline(time.Now().Add(maxPatience))
		if _, err := s.Write([]byte{0}); err != nil || !pause(h.ctx, keepaliveInterval) {
			return
		}
	}
}

// watch lists a connection's peer for as long as it shows signs of life, and then closes the connection.
func (h *Host) watch(conn network.Conn) {
	defer h.hangUp(conn)
	peer := remote(conn)
	n := h.neighbours.get(peer)
	if len(h.swarm.Conns()) > crowdedAbove {
		signal(h.tendNow)
	}
	s, err := h.openKeepalive(conn, h.patience(n, maxSilence))
	if errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}) {
		h.shun(conn)
	}
	if err != nil {
		n.part(err)
		return
	}
	defer func() { _ = s.Reset() }()

	n.found(!isCircuit(conn) && private(conn.RemoteMultiaddr()))
	if h.roster.join(peer) {
		h.clique.stir(peer)
		h.log.Debug("peer connected", "peer", peer.String(), "address", conn.RemoteMultiaddr().String())
	}
	h.supersede(conn)
	err = h.feel(s, n)
	n.part(err)
	_ = conn.Close()
	if h.roster.leave(peer) {
		h.clique.stir(peer)
		h.log.Debug("peer disconnected", "peer", peer.String(), "cause", err)
		signal(h.tendNow)
	}
}

// supersede starts afresh with a peer that has left a connection open at another IP address, as soon as
// that is silent. Streams stay with the older connection, and would go nowhere for as long as the host's
// patience lasts. The new one is closed too, or else gossipsub would forget the peer's topics.
func (h *Host) supersede(conn network.Conn) {
	for _, old := range h.swarm.ConnsToPeer(conn.RemotePeer()) {
		if isCircuit(conn) || isCircuit(old) || ipOf(old.RemoteMultiaddr()) == ipOf(conn.RemoteMultiaddr()) {
			continue
		}
		h.spawn(func() {
			l, silence := h.lineOf(old), movedSilence+h.strain.slack(time.Now())
			if pause(h.ctx, silence-l.silentFor()) && l.silentFor() >= silence && !old.IsClosed() {
				h.disconnect(remote(conn))
			}
		})
	}
}

// feel returns when the keepalive has stopped. It may be queued behind a message, so any part of one counts too.
func (h *Host) feel(keepalive network.Stream, n *neighbour) error {
	l := h.lineOf(keepalive.Conn())
	var beats [16]byte
	for l.feel(); !n.cutOff(time.Now()); {
		left := h.patience(n, maxSilence) - l.silentFor()
		if left <= 0 {
			return os.ErrDeadlineExceeded
		}
		due := time.Now().Add(left)
		_ = keepalive.SetReadDeadline(due)
		_, err := keepalive.Read(beats[:])
		h.strain.note(time.Since(due), time.Now()) // a host that was itself stopped must not blame the peer
		if err == nil {
			l.feel()
			pause(h.ctx, keepaliveInterval/10) // bounds the work that a flood of beats can cause
		} else if !timedOut(err) || keepalive.Conn().IsClosed() {
			return err
		}
	}
	return nil
}

func timedOut(err error) bool {
	timeout, ok := errors.AsType[net.Error](err)
	return ok && timeout.Timeout()
}

// part draws the lesson from how a connection ended.
func (n *neighbour) part(err error) {
	if closed, ok := errors.AsType[*network.ConnError](err); ok && closed.Remote && closed.ErrorCode == network.ConnGarbageCollected {
		n.turnAway(time.Now())
	} else if timedOut(err) {
		n.lapse(time.Now())
	}
}

func (h *Host) openKeepalive(conn network.Conn, patience time.Duration) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(h.ctx, patience)
	defer cancel()
	s, err := conn.NewStream(ctx)
	if err != nil {
		return nil, err
	}
	_ = s.SetDeadline(time.Now().Add(patience))
	if err = s.SetProtocol(h.protocol(keepaliveProtocol)); err == nil {
		err = multistream.SelectProtoOrFail(h.protocol(keepaliveProtocol), s)
	}
	if err != nil {
		_ = s.Reset()
		return nil, err
	}
	return s, nil
}

// shun stops dialling a node of another network for a while. It may still dial in,
// so it is welcome as soon as it restarts with the right genesis.
func (h *Host) shun(conn network.Conn) {
	n := h.neighbours.get(remote(conn))
	n.mu.Lock()
	first := n.foreignAt.IsZero()
	n.foreignAt, n.missed = time.Now(), unreachable
	n.mu.Unlock()
	if first {
		h.log.Warn("disconnected a peer of another network: its genesis or wire version differs",
			"peer", remote(conn).String(), "address", conn.RemoteMultiaddr().String(), "our_genesis", h.cfg.Genesis.Hex())
	}
	pause(h.ctx, foreignLinger)
}

func (n *neighbour) foreignLately(now time.Time) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return now.Sub(n.foreignAt) < foreignPause
}

// found clears what was held against dialling the peer.
func (n *neighbour) found(nearby bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lookups, n.missed, n.absentSince, n.foreignAt = backoff{}, present, time.Time{}, time.Time{}
	n.nearby = n.nearby || nearby
	if n.dial != nil {
		n.dial.failing = false
	}
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
