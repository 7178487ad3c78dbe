package p2p

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"
)

// pulseProtocol carries a byte each second to the end that opened it. It stands in for the
// transports' own keep-alives: libp2p fixes QUIC's so that a dead peer lasts half a minute.
const pulseProtocol = "pulse"

func (h *Host) beat(s network.Stream) {
	defer func() { _ = s.Reset() }()
	for {
		_ = s.SetWriteDeadline(time.Now().Add(maxSilence))
		if _, err := s.Write([]byte{0}); err != nil || !pause(h.ctx, pulseInterval) {
			return
		}
	}
}

// watch lists a connection's peer for as long as its pulse arrives, and then closes the connection.
func (h *Host) watch(conn network.Conn) {
	defer func() { _ = conn.Close() }()
	s, err := h.openPulse(conn)
	if errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}) {
		h.shun(conn)
	}
	if err != nil {
		return
	}
	defer func() { _ = s.Reset() }()

	peer := remote(conn)
	n := h.neighbours.get(peer)
	if h.roster.join(peer) {
		n.found()
		h.log.Debug("peer connected", "peer", peer.String(), "address", conn.RemoteMultiaddr().String())
	}
	var beats [16]byte
	for err == nil && !n.cutOff(time.Now()) {
		_ = s.SetReadDeadline(time.Now().Add(maxSilence))
		if _, err = s.Read(beats[:]); err == nil {
			pause(h.ctx, pulseInterval/10) // bounds the work that a flood of beats can cause
		}
	}
	_ = conn.Close()
	if h.roster.leave(peer) {
		h.log.Debug("peer disconnected", "peer", peer.String(), "cause", err)
		signal(h.tendNow)
	}
}

func (h *Host) openPulse(conn network.Conn) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(h.ctx, maxSilence)
	defer cancel()
	s, err := conn.NewStream(ctx)
	if err != nil {
		return nil, err
	}
	_ = s.SetDeadline(time.Now().Add(maxSilence))
	if err = s.SetProtocol(h.protocol(pulseProtocol)); err == nil {
		err = multistream.SelectProtoOrFail(h.protocol(pulseProtocol), s)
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
	n.foreignAt, n.missed = time.Now(), true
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
func (n *neighbour) found() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lookups, n.missed, n.foreignAt = backoff{}, false, time.Time{}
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
