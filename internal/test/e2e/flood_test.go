//go:build linux

package e2e

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dbscp/dbscp/internal/base/link"
)

const (
	// memoryCap is on all writable memory, threads' stacks included. Past it the node would die.
	memoryCap  = 1536 << 20
	maxPeakRSS = 768 << 20
)

// TestFloodsAreRefusedUnderAMemoryCap needs the flooded node for every quorum, so each new block shows it at work.
func TestFloodsAreRefusedUnderAMemoryCap(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	p := n.nodes[0]
	must(t, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: memoryCap, Max: memoryCap}, nil))
	n.nodes[3].kill()
	for _, flood := range []struct {
		name string
		run  func(*network, *process)
	}{
		{"oversized requests", floodOversized},
		{"large requests", floodLarge},
		{"connections", floodConnections},
		{"invalid peer messages", floodAsPeer},
	} {
		began := time.Now()
		flood.run(n, p)
		p.awaitHeight(p.now().Height + 2)
		peak := peakRSS(p)
		t.Logf("%s: %v, peak memory %d MiB", flood.name, time.Since(began).Round(10*time.Millisecond), peak>>20)
		if peak > maxPeakRSS {
			t.Fatalf("%s took the node to %d MiB", flood.name, peak>>20)
		}
	}
}

func peakRSS(p *process) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	must(p.t, err)
	kib, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	must(p.t, err)
	return kib << 10
}

func together(clients int, client func()) {
	var all sync.WaitGroup
	for range clients {
		all.Go(client)
	}
	all.Wait()
}

// exchange returns the start of the node's answer to raw bytes, which may come before it has read them all.
func exchange(p *process, request ...[]byte) string {
	conn, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
	if err != nil {
		return err.Error()
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(patience))
	go func() { _, _ = new(net.Buffers(request)).WriteTo(conn) }()
	answer, _ := io.ReadAll(io.LimitReader(conn, 1024)) // a refusal may end in a reset
	return string(answer)
}

func postHeader(length int) []byte {
	return fmt.Appendf(nil, "POST / HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n", length)
}

func floodOversized(n *network, p *process) {
	// The node never gets the body that is promised, so an answer shows that it did not wait for it.
	together(64, func() {
		if answer := exchange(p, postHeader(1<<30), []byte("[")); !strings.HasPrefix(answer, "HTTP/1.1 413") {
			n.t.Errorf("a request of a gigabyte got %.200q", answer)
		}
	})
	header := []byte("GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: " + strings.Repeat("x", 64<<10) + "\r\n\r\n")
	if answer := exchange(p, header); !strings.HasPrefix(answer, "HTTP/1.1 431") {
		n.t.Errorf("an oversized header got %.200q", answer)
	}
}

// floodLarge sends requests that are each within the limit of size, and together far past the cap.
func floodLarge(n *network, p *process) {
	const size = 4 << 20
	for _, body := range [][]byte{
		fmt.Appendf(nil, `{"jsonrpc":"2.0","id":1,"method":"eth_sendRawTransaction","params":["0x%s"]}`, bytes.Repeat([]byte("ab"), size/2)),
		fmt.Appendf(nil, "[%s1]", bytes.Repeat([]byte("1,"), size/2)),
	} {
		together(200, func() {
			answer := exchange(p, postHeader(len(body)), body)
			if !strings.Contains(answer, `"error"`) && !regexp.MustCompile(`^HTTP/1.1 (413|429|503)`).MatchString(answer) {
				n.t.Errorf("a large request got %.200q", answer)
			}
		})
	}
}

func floodConnections(n *network, p *process) {
	const connections = 1050
	for range connections {
		conn, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
		must(n.t, err)
		defer func() { _ = conn.Close() }()
		_, _ = conn.Write(postHeader(100)) // and nothing more; those past the limit are closed
	}
	answer := exchange(p, []byte("GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: close\r\n\r\n"))
	if !strings.Contains(answer, "too many open connections") {
		n.t.Errorf("a client past the limit got %.200q, not a %d", answer, http.StatusServiceUnavailable)
	}
}

func floodAsPeer(n *network, p *process) {
	const strangers, messages = 4, 32
	target, junk := n.genesis.Validators[0].Peer, bytes.Repeat([]byte{0xff}, link.Data.MaxBytes())
	var floods sync.WaitGroup
	defer floods.Wait()
	for range strangers {
		_, key, err := ed25519.GenerateKey(nil)
		must(n.t, err)
		host := n.connect(key, p)
		floods.Go(func() {
			ctx, cancel := context.WithTimeout(n.t.Context(), patience)
			defer cancel()
			for ctx.Err() == nil && slices.Contains(host.Peers(), target) {
				for lane := range link.Lanes {
					host.Send(target, lane, junk[:lane.MaxBytes()])
				}
				together(messages, func() { _, _ = host.Ask(ctx, target, junk[:1<<20]) }) // no answer is fine too
				time.Sleep(poll)
			}
		})
	}
	p.await("every stranger to be cut off", func() bool { return strings.Count(p.log(), "cut off a peer") >= strangers })
}
