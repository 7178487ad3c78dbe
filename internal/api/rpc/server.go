package rpc

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	gethrpc "github.com/ethereum/go-ethereum/rpc"
	"github.com/gorilla/websocket"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
)

// Config is all that a server is made from.
type Config struct {
	Loop      *loop.Loop
	Query     *query.Service
	Genesis   *hashchain.Genesis
	Multiaddr func() string
	Version   string
	DiskUsage func() map[string]int64
	// Troubles says what the node's operator should see to, and how. It may be nil.
	Troubles func(engine.Report, *hashchain.State) []string

	// Hosts are the Host headers allowed besides IP addresses and localhost. "*" allows any.
	Hosts []string
	// Origins are the web pages that may call, besides the node's own. "*" allows any.
	Origins []string
	Log     *slog.Logger
}

// Server handles POST, OPTIONS and WebSocket upgrades.
type Server struct {
	config   Config
	methods  *gethrpc.Server
	inFlight *semaphore.Weighted
	budget   *semaphore.Weighted // of requests' bytes
	unsent   *semaphore.Weighted // of responses' bytes
	heads    *heads

	ctx   context.Context // ends with the server
	stop  context.CancelFunc
	mu    sync.Mutex // orders a new task against Close
	tasks sync.WaitGroup
}

// New returns a server, which follows the loop's head until [Server.Close].
func New(config Config) (*Server, error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	s := &Server{
		config: config, methods: gethrpc.NewServer(), heads: newHeads(),
		inFlight: semaphore.NewWeighted(maxInFlight), budget: semaphore.NewWeighted(requestBudget), unsent: semaphore.NewWeighted(responseBudget),
	}
	s.methods.SetBatchLimits(maxBatch, maxResponseBytes)
	s.methods.SetHTTPBodyLimit(maxRequestBytes)
	for namespace, api := range namespaces(&s.config) {
		if err := s.methods.RegisterName(namespace, api); err != nil {
			return nil, err
		}
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	gethLog.join(s)
	s.tasks.Go(func() {
		if err := s.heads.follow(s.ctx, config.Query); s.ctx.Err() == nil && !errors.Is(err, loop.ErrStopped) {
			config.Log.Error("subscribers will hear of no more blocks", "cause", err)
		}
	})
	return s, nil
}

// Close ends every call and WebSocket, and waits for them.
func (s *Server) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.tasks.Wait()
	gethLog.leave(s)
}

// enter starts a task unless the server is closed.
func (s *Server) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		s.tasks.Add(1)
	}
	return s.ctx.Err() == nil
}

// ServeHTTP implements [http.Handler].
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := s.admit(r); err != nil {
		refuse(w, http.StatusForbidden, nil, codeInvalidRequest, err.Error())
		return
	}
	browsers.ServeHTTP(w, r, s.serve)
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	if !s.enter() {
		refuse(w, http.StatusServiceUnavailable, nil, codeServer, loop.ErrStopped.Error())
		return
	}
	defer s.tasks.Done()
	ctx, cancel := context.WithCancel(withClient(r.Context(), r.RemoteAddr))
	defer cancel()
	defer context.AfterFunc(s.ctx, cancel)()
	switch {
	case websocket.IsWebSocketUpgrade(r):
		s.serveSocket(ctx, w, r)
	case r.Method == http.MethodPost:
		s.servePost(ctx, w, r)
	case r.Method == http.MethodOptions:
		w.Header().Set("Allow", "POST, OPTIONS")
		w.WriteHeader(http.StatusNoContent)
	default:
		w.Header().Set("Allow", "POST, OPTIONS")
		refuse(w, http.StatusMethodNotAllowed, nil, codeInvalidRequest, "send JSON-RPC by POST, or open a WebSocket")
	}
}

func (s *Server) servePost(ctx context.Context, w http.ResponseWriter, r *http.Request) {
	// Close waits for this handler, so it must not stay blocked on a client.
	connection := http.NewResponseController(w)
	defer context.AfterFunc(s.ctx, func() { _ = connection.SetReadDeadline(time.Now()) })()
	if r.ContentLength > maxRequestBytes {
		refuse(w, http.StatusRequestEntityTooLarge, nil, codeLimit, tooLarge)
		return
	}
	request, release, err := s.read(http.MaxBytesReader(w, r.Body, maxRequestBytes))
	defer release()
	if errors.As(err, new(*http.MaxBytesError)) {
		refuse(w, http.StatusRequestEntityTooLarge, nil, codeLimit, tooLarge)
		return
	} else if errors.Is(err, errNoRoom) {
		w.Header().Set("Retry-After", "1")
		refuse(w, http.StatusTooManyRequests, nil, codeLimit, err.Error())
		return
	} else if err != nil || len(bytes.TrimSpace(request)) == 0 {
		refuse(w, http.StatusBadRequest, nil, codeParse, "the request is empty or cut short")
		return
	}
	if !s.inFlight.TryAcquire(1) {
		w.Header().Set("Retry-After", "1")
		refuse(w, http.StatusTooManyRequests, request, codeLimit, tooBusy)
		return
	}
	defer s.inFlight.Release(1)
	response, sent := s.call(ctx, request)
	defer sent()
	_ = connection.SetWriteDeadline(time.Now().Add(writeTimeout))
	respond(w, http.StatusOK, response)
	_ = connection.Flush()
	_ = connection.SetWriteDeadline(time.Time{}) // or it would outlive this request
}

var tooLarge = fmt.Sprintf("the request is larger than %d bytes", maxRequestBytes)

var tooBusy = fmt.Sprintf("this node has %d requests in flight: try again shortly", maxInFlight)

// report returns how the node is doing, with the beacon state of that moment.
func (c *Config) report(ctx context.Context) (r engine.Report, state *hashchain.State, err error) {
	err = c.Loop.Do(ctx, func(e *engine.Engine) { r, state = e.Report(), e.State() })
	return r, state, err
}
