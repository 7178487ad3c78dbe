package daemon

import (
	"io"
	"net"
	"sync"
	"time"
)

const (
	// maxRefusals may be waiting for their client to read them. Past that a connection is just closed.
	maxRefusals    = 128
	refusalTimeout = time.Second
	refusal        = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\nContent-Type: text/plain\r\n\r\n" +
		"this node has too many open connections: close some, or try again\n"
)

// limitedListener bounds the open connections. A client past the limit is told so at once, where
// netutil.LimitListener would leave it waiting in the kernel's backlog.
type limitedListener struct {
	*net.TCPListener
	open, refusing chan struct{}
}

func limit(l *net.TCPListener, connections int) net.Listener {
	return &limitedListener{l, make(chan struct{}, connections), make(chan struct{}, maxRefusals)}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptTCP()
		if err != nil {
			return nil, err
		}
		select {
		case l.open <- struct{}{}:
			return &countedConn{conn, sync.OnceFunc(func() { <-l.open })}, nil
		default:
		}
		select {
		case l.refusing <- struct{}{}:
			go l.refuse(conn)
		default:
			_ = conn.Close()
		}
	}
}

// refuse waits for the request and drains it: a client takes an answer that comes before its request
// for noise, and closing with data unread would reset the connection under the answer.
func (l *limitedListener) refuse(conn *net.TCPConn) {
	defer func() { <-l.refusing }()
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
