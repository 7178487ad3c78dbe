package p2p

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

// line is what a host keeps about one connection.
type line struct {
	heard atomic.Int64 // when part of a message last arrived, by sinceStart
	felt  atomic.Int64 // when the line opened, or a keepalive last arrived
	pacer *pacer       // nil over QUIC, which takes its streams in turns
}

type lines struct {
	mu   sync.Mutex
	open map[network.Conn]*line
}

func (h *Host) lineOf(conn network.Conn) *line {
	h.lines.mu.Lock()
	defer h.lines.mu.Unlock()
	l := h.lines.open[conn]
	if l == nil {
		l = new(line)
		l.feel()
		if conn.ConnState().StreamMultiplexer != "" || isCircuit(conn) {
			l.pacer = h.newPacer(conn)
		}
		if !conn.IsClosed() {
			h.lines.open[conn] = l
		}
	}
	return l
}

// hangUp closes a connection and forgets it.
func (h *Host) hangUp(conn network.Conn) {
	_ = conn.Close()
	h.lines.mu.Lock()
	defer h.lines.mu.Unlock()
	delete(h.lines.open, conn)
}

func (l *line) quietFor() time.Duration { return sinceStart() - time.Duration(l.heard.Load()) }

func (l *line) feel() { l.felt.Store(int64(sinceStart())) }

// silentFor is the time since any sign of life.
func (l *line) silentFor() time.Duration {
	return min(l.quietFor(), sinceStart()-time.Duration(l.felt.Load()))
}

// conduit is a stream that carries frames. Each write has its own deadline, and each read is a sign of life.
type conduit struct {
	ctx    context.Context
	stream network.Stream
	line   *line
	urgent bool // it is not paced
}

func (h *Host) conduit(ctx context.Context, s network.Stream) conduit {
	return conduit{ctx: ctx, stream: s, line: h.lineOf(s.Conn())}
}

func (c conduit) Read(into []byte) (int, error) {
	size, err := c.stream.Read(into)
	if size > 0 {
		c.line.heard.Store(int64(sinceStart()))
	}
	return size, err
}

func (c conduit) Write(data []byte) (int, error) {
	deadline := transferDeadline(len(data))
	_ = c.stream.SetWriteDeadline(deadline)
	if c.urgent || c.line.pacer == nil {
		return c.stream.Write(data)
	}
	ctx, cancel := context.WithDeadline(c.ctx, deadline)
	defer cancel()
	return c.line.pacer.write(ctx, c.stream, data)
}
