package rpc_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/dbscp/dbscp/internal/api/rpc"
	"github.com/dbscp/dbscp/internal/daemon"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

const (
	patience = time.Minute
	chainID  = `{"jsonrpc":"2.0","id":7,"method":"eth_chainId"}`
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func startNode(t *testing.T) *daemon.Daemon {
	return devnet.ForTest(t, devnet.Options{Shards: 3, Validators: 1, EpochTime: time.Hour}).Nodes[0]
}

// server is a test's own server on a node.
type server struct {
	*rpc.Server
	t   *testing.T
	url string
}

func serve(t *testing.T, node *daemon.Daemon, config rpc.Config) *server {
	config.Loop, config.Query, config.Genesis, config.Multiaddr = node.Loop, node.Query, node.Genesis, node.Addr
	api := must(rpc.New(config))
	listener := httptest.NewServer(api)
	t.Cleanup(listener.Close)
	t.Cleanup(api.Close)
	return &server{api, t, listener.URL}
}

func (s *server) request(method, body string, header http.Header) (*http.Response, string) {
	r := must(http.NewRequestWithContext(s.t.Context(), method, s.url, strings.NewReader(body)))
	if header != nil {
		r.Header, r.Host = header, header.Get("Host")
	}
	response := must(http.DefaultClient.Do(r))
	defer func() { _ = response.Body.Close() }()
	return response, string(must(io.ReadAll(response.Body)))
}

func (s *server) post(body string) (status int, response string) {
	r, response := s.request(http.MethodPost, body, nil)
	return r.StatusCode, response
}

type socket struct{ *websocket.Conn }

func (s *server) dial(header http.Header) (socket, error) {
	conn, _, err := websocket.DefaultDialer.Dial(strings.Replace(s.url, "http", "ws", 1), header)
	if err == nil {
		s.t.Cleanup(func() { _ = conn.Close() })
		err = conn.SetReadDeadline(time.Now().Add(patience))
	}
	return socket{conn}, err
}

func (k socket) call(request string) string {
	must(0, k.WriteMessage(websocket.TextMessage, []byte(request)))
	_, response, err := k.ReadMessage()
	return string(must(response, err))
}

// end reads on until the server closes the connection.
func (k socket) end() (err error) {
	for err == nil {
		_, _, err = k.ReadMessage()
	}
	return err
}

func contains(t *testing.T, got string, want ...string) {
	t.Helper()
	for _, w := range want {
		if !strings.Contains(got, w) {
			t.Errorf("%.300s does not have %s", got, w)
		}
	}
}

func TestOnlyAllowedHostsAndOriginsMayCall(t *testing.T) {
	t.Parallel()
	node := startNode(t)
	open, closed := serve(t, node, rpc.Config{Origins: []string{"*"}}), serve(t, node, rpc.Config{})
	strict := serve(t, node, rpc.Config{Hosts: []string{"node.test"}, Origins: []string{"https://wallet.test"}})
	anyHost := serve(t, node, rpc.Config{Hosts: []string{"*"}})
	for _, c := range []struct {
		server       *server
		host, origin string
		allowed      bool
	}{
		{open, "localhost:8545", "https://page.test", true},
		{open, "[::1]:8545", "", true},
		{open, "node.test", "", false},
		{open, "localhost.page.test", "", false},
		{closed, "localhost:8545", "https://page.test", false},
		{closed, "localhost:8545", "http://localhost:3000", false},
		{closed, "localhost:8545", "null", false},
		{closed, "localhost:8545", "http://localhost:8545", true},
		{closed, "localhost:8545", "", true},
		{anyHost, "page.test", "", true},
		{strict, "NODE.test:80", "https://wallet.test", true},
		{strict, "node.test", "http://node.test", true},
		{strict, "node.test", "https://wallet.test.page.test", false},
		{strict, "page.test", "http://page.test", false},
	} {
		header := http.Header{"Host": {c.host}, "Origin": {c.origin}}
		r, body := c.server.request(http.MethodPost, chainID, header)
		if _, err := c.server.dial(header); (err == nil) != c.allowed || (r.StatusCode == http.StatusOK) != c.allowed {
			t.Errorf("host %s, origin %s: POST gives %s, and a WebSocket %v", c.host, c.origin, body, err)
		}
		if cors := r.Header.Get("Access-Control-Allow-Origin"); c.allowed && cors != c.origin || !c.allowed && cors != "" {
			t.Errorf("host %s, origin %s: CORS allows %q", c.host, c.origin, cors)
		}
	}

	preflight := http.Header{"Origin": {"https://page.test"}, "Access-Control-Request-Method": {"POST"}, "Access-Control-Request-Headers": {"content-type"}}
	if r, _ := closed.request(http.MethodOptions, "", preflight); r.StatusCode != http.StatusForbidden {
		t.Errorf("the preflight of a page that may not call gets %d", r.StatusCode)
	}
	r, _ := open.request(http.MethodOptions, "", preflight)
	if r.StatusCode != http.StatusNoContent || r.Header.Get("Access-Control-Allow-Headers") != "content-type" {
		t.Errorf("a browser's preflight gets %d, %v", r.StatusCode, r.Header)
	}
}
