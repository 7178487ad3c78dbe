package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

// socket is one WebSocket connection.
type socket struct {
	server *Server
	conn   *websocket.Conn

	// mu lets one message be written at a time. It also guards subscriptions, so that a notification
	// neither comes before the response that gives its id, nor after the one that ends it.
	mu            sync.Mutex
	subscriptions []subscription
	listener      *listener
}

func (s *Server) serveSocket(ctx context.Context, w http.ResponseWriter, r *http.Request) {
	upgrader := websocket.Upgrader{HandshakeTimeout: writeTimeout, CheckOrigin: func(*http.Request) bool { return true }} // admit has
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return // it has said why
	}
	k := &socket{server: s, conn: conn, listener: newListener()}
	ctx, cancel := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	tasks.Go(func() { k.notify(ctx) })
	tasks.Go(func() { k.closeWhenOver(ctx) })
	k.read(ctx, &tasks)
	cancel()
	tasks.Wait()
	s.heads.leave(k.listener, len(k.subscriptions))
}

func (k *socket) read(ctx context.Context, tasks *sync.WaitGroup) {
	alive := func(string) error { return k.conn.SetReadDeadline(time.Now().Add(maxSilence)) }
	k.conn.SetPongHandler(alive)
	k.conn.SetReadLimit(maxRequestBytes)
	turns := make(chan struct{}, maxSocketInFlight)
	for alive("") == nil {
		_, message, err := k.conn.NextReader()
		if err != nil {
			return
		}
		request, release, err := k.server.read(message)
		if err != nil {
			if release(); errors.Is(err, errNoRoom) {
				farewell := websocket.FormatCloseMessage(websocket.CloseTryAgainLater, err.Error())
				_ = k.conn.WriteControl(websocket.CloseMessage, farewell, time.Now().Add(writeTimeout))
			}
			return
		}
		var c call
		switch {
		case len(bytes.TrimSpace(request)) == 0:
			release()
		case json.Unmarshal(request, &c) == nil && (c.Method == subscribeMethod || c.Method == unsubscribeMethod):
			k.changeSubscriptions(&c)
			release()
		default:
			turns <- struct{}{}
			tasks.Go(func() {
				k.call(ctx, request)
				release()
				<-turns
			})
		}
	}
}

func (k *socket) call(ctx context.Context, request []byte) {
	if !k.server.inFlight.TryAcquire(1) {
		k.reply(refusal(request, codeLimit, tooBusy))
		return
	}
	defer k.server.inFlight.Release(1)
	response, sent := k.server.call(ctx, request)
	defer sent()
	k.reply(response)
}

func (k *socket) reply(response []byte) {
	if len(response) > 0 {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.write(response)
	}
}

// write needs k.mu. A client that does not take a message in time is disconnected.
func (k *socket) write(message []byte) {
	_ = k.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	if k.conn.WriteMessage(websocket.TextMessage, message) != nil {
		_ = k.conn.Close()
	}
}

// closeWhenOver keeps the connection alive, and ends it with a reason.
func (k *socket) closeWhenOver(ctx context.Context) {
	const farewellTimeout = time.Second
	pings := time.NewTicker(pingInterval)
	defer pings.Stop()
	var farewell []byte
	for farewell == nil {
		select {
		case <-pings.C:
			_ = k.conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(writeTimeout)) // the reader notices silence
		case <-k.listener.overrun:
			farewell = websocket.FormatCloseMessage(websocket.ClosePolicyViolation, "the subscriber is too slow: it has fallen too many blocks behind")
		case <-ctx.Done():
			farewell = websocket.FormatCloseMessage(websocket.CloseGoingAway, "")
		}
	}
	_ = k.conn.WriteControl(websocket.CloseMessage, farewell, time.Now().Add(farewellTimeout))
	_ = k.conn.Close()
}
