package daemon

import (
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
)

func TestAClientPastTheConnectionLimitIsRefusedUntilOneCloses(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	closed := make(chan struct{}, 2)
	server := &http.Server{Handler: http.NotFoundHandler(), ConnState: func(_ net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			closed <- struct{}{}
		}
	}}
	go func() { _ = server.Serve(limit(listener, 1)) }()
	defer func() { _ = server.Close() }()
	post := func() (int, string) {
		client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
		response, err := client.Post("http://"+listener.Addr().String(), "text/plain", strings.NewReader(strings.Repeat("x", 10_000)))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		body, _ := io.ReadAll(response.Body)
		return response.StatusCode, string(body)
	}

	idle, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	if code, body := post(); code != http.StatusServiceUnavailable || !strings.Contains(body, "too many open connections") {
		t.Errorf("past the limit: %d %s", code, body)
	}
	_ = idle.Close()
	<-closed
	if code, _ := post(); code != http.StatusNotFound {
		t.Errorf("within the limit: %d", code)
	}
}
