package daemon

import (
	"io"
	"math"
	"net"
	"net/http"
	"sync"
	"syscall"
	"time"
)

const (
	// HTTP gets 1/httpShare of the limit on open files, and keeps 1/refusalShare of that for refusals.
	httpShare      = 4
	refusalShare   = 8
	usualOpenFiles = 1024
	// A connection that has been idle for less than minIdle is likely to have a request on its way.
	minIdle = time.Second

	// maxRefusals may be waiting for their client to read them. Past that a connection is just closed.
	maxRefusals    = 128
	refusalTimeout = time.Second
	refusal        = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\nContent-Type: text/plain\r\n\r\n" +
		"this node has too many open connections: close some, or try again\n"
)

// places is a counting semaphore.
type places chan struct{}

func (p places) take() bool {
	select {
	case p <- struct{}{}:
		return true
	default:
		return false
	}
}

func (p places) give() { <-p }

// descriptors are those that the HTTP ports of this process may have open, to serve and to refuse.
// A write to the disk that found none left would halt the node.
var descriptors = sync.OnceValues(func() (serving, refusing places) {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) != nil {
		files.Cur = usualOpenFiles
	}
	share := int(min(files.Cur, math.MaxInt32)) / httpShare
	refusals := min(maxRefusals, share/refusalShare)
	return make(places, share-refusals), make(places, refusals)
})

// limitedListener bounds the open connections. A client past the limit takes the place of an idle one,
// or is told so at once, where netutil.LimitListener would leave it waiting in the kernel's backlog.
type limitedListener struct {
	*net.TCPListener
	open              places // of this port
	serving, refusing places // of the process

	mu   sync.Mutex
	idle map[net.Conn]time.Time // since when
}

func limit(l *net.TCPListener, connections int) *limitedListener {
	serving, refusing := descriptors()
	return &limitedListener{TCPListener: l, open: make(places, connections), serving: serving, refusing: refusing, idle: map[net.Conn]time.Time{}}
}

func (l *limitedListener) capacity() int { return min(cap(l.open), cap(l.serving)) }

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptTCP()
		switch {
		case err != nil:
			return nil, err
		case l.enter() || l.closeIdlest() && l.enter():
			return &countedConn{conn, sync.OnceFunc(l.leave)}, nil
		case l.refusing.take():
			go l.refuse(conn)
		default:
			_ = conn.Close()
		}
	}
}

func (l *limitedListener) enter() bool {
	if !l.open.take() {
		return false
	}
	if !l.serving.take() {
		l.open.give()
		return false
	}
	return true
}

func (l *limitedListener) leave() {
	l.serving.give()
	l.open.give()
}

// watch is the server's ConnState.
func (l *limitedListener) watch(conn net.Conn, state http.ConnState) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if delete(l.idle, conn); state == http.StateIdle {
		l.idle[conn] = time.Now()
	}
}

// closeIdlest keeps a client that leaks connections from locking the others out.
func (l *limitedListener) closeIdlest() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	var idlest net.Conn
	before := time.Now().Add(-minIdle)
	for conn, since := range l.idle {
		if since.Before(before) {
			idlest, before = conn, since
		}
	}
	if idlest != nil {
		delete(l.idle, idlest)
		_ = idlest.Close()
	}
	return idlest != nil
}

// refuse waits for the request and drains it: a client takes an answer that comes before its request
// for noise, and closing with data unread would reset the connection under the answer.
func (l *limitedListener) refuse(conn *net.TCPConn) {
	defer l.refusing.give()
	_ = conn.SetDeadline(time.Now().Add(refusalTimeout))
	if _, err := conn.Read(make([]byte, 1)); err == nil {
		_, _ = io.WriteString(conn, refusal)
		_ = conn.CloseWrite()
		_, _ = io.Copy(io.Discard, conn)
	}
	_ = conn.Close()
}

type countedConn struct {
	*net.TCPConn
	release func()
}

func (c *countedConn) Close() error {
	defer c.release()
	return c.TCPConn.Close()
}
