//go:build linux

package e2e

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/config/home"
)

const (
	callTimeout   = 5 * time.Second
	shownLogLines = 40
)

// process is a node, running or not, or a devnet.
type process struct {
	t    *testing.T
	home home.Home
	url  string
	args []any
	// inside runs a function in the process's network namespace.
	inside func(func())

	http    *http.Client
	rpc     *rpc.Client
	logPath string // of all its runs, and never on a disk that a test fills
	cmd     *exec.Cmd
	exited  chan struct{}
}

func newProcess(t *testing.T, h home.Home, httpPort int) *process {
	p := &process{
		t: t, home: h, url: fmt.Sprint("http://127.0.0.1:", httpPort), args: []any{"node", "--home", h},
		inside: func(f func()) { f() }, logPath: filepath.Join(t.TempDir(), "log"),
	}
	p.http = &http.Client{Timeout: callTimeout, Transport: &http.Transport{
		DialContext: func(ctx context.Context, network, address string) (conn net.Conn, err error) {
			p.inside(func() { conn, err = new(net.Dialer).DialContext(ctx, network, address) })
			return conn, err
		},
	}}
	var err error
	p.rpc, err = rpc.DialOptions(t.Context(), p.url, rpc.WithHTTPClient(p.http))
	must(t, err)
	t.Cleanup(func() {
		if t.Failed() {
			s, err := p.status()
			lines := strings.Split(p.log(), "\n")
			t.Logf("%v: %+v (%v)\n%s", p, s, err, strings.Join(lines[max(0, len(lines)-shownLogLines):], "\n"))
		}
		p.kill()
	})
	return p
}

func (p *process) String() string { return filepath.Base(string(p.home)) }

func (p *process) start(flags ...any) {
	p.t.Helper()
	log, err := os.OpenFile(p.logPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	must(p.t, err)
	defer func() { must(p.t, log.Close()) }()
	cmd, exited := command(context.Background(), append(p.args, flags...)...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	p.inside(func() { err = cmd.Start() })
	must(p.t, err)
	p.cmd, p.exited = cmd, exited
	go func() {
		defer close(exited)
		_ = cmd.Wait() // its ProcessState says how it ended
	}()
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return p.cmd != nil
	}
}

func (p *process) kill() { killAll(p) }

// killAll sends every SIGKILL before it waits for any.
func killAll(processes ...*process) {
	for _, p := range processes {
		if p.running() {
			_ = p.cmd.Process.Kill() // it may just have ended
			defer func() { <-p.exited }()
		}
	}
}

// stop checks that a signal stops the process cleanly.
func (p *process) stop(signal syscall.Signal) {
	p.t.Helper()
	must(p.t, p.cmd.Process.Signal(signal))
	await(p.t, fmt.Sprint(p, " to stop"), func() bool { return !p.running() })
	if !p.cmd.ProcessState.Success() {
		p.t.Fatalf("after %v, %v ended with %v", signal, p, p.cmd.ProcessState)
	}
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.logPath) // there is none before the first start
	return string(text)
}

// await gives up at once if the process has died.
func (p *process) await(what string, holds func() bool) time.Duration {
	p.t.Helper()
	return await(p.t, fmt.Sprintf("%v: %s", p, what), func() bool {
		p.t.Helper()
		if !p.running() {
			p.t.Fatalf("%v ended with %v during the wait for: %s", p, p.cmd.ProcessState, what)
		}
		return holds()
	})
}

func (p *process) awaitLog(text string) {
	p.t.Helper()
	p.await("a log line with "+text, func() bool { return strings.Contains(p.log(), text) })
}

// ask makes a call, and again until the node answers it.
func ask[T any](p *process, method string, args ...any) (result T) {
	p.t.Helper()
	var last error
	defer func() {
		if last != nil {
			p.t.Logf("%v: %s%v: %v", p, method, args, last)
		}
	}()
	p.await("an answer to "+method, func() bool {
		last = p.rpc.Call(&result, method, args...)
		return last == nil
	})
	return result
}

type status struct {
	Height, Epoch, Tail  uint64
	Protocol             uint64
	Hash                 common.Hash
	Peers                int
	Live, Syncing, Votes bool
	Stores               []int
	Progress             []progress
	Multiaddr            string
}

type progress struct {
	Shard, Tail, Height, Tip, Filled uint64
	Drawn                            bool
}

// whole reports whether the node is in step, and has all the history of its chains but those that it is drawn for.
func (s status) whole() bool {
	for _, p := range s.Progress {
		if p.Tail > 0 && !p.Drawn {
			return false
		}
	}
	return s.Height > 0 && s.Live && !s.Syncing && s.Tail == 0
}

func (p *process) status() (s status, err error) {
	err = p.rpc.Call(&s, "dbscp_status")
	return s, err
}

func (p *process) awaitStatus(what string, holds func(status) bool) (s status) {
	p.t.Helper()
	p.await(what, func() bool {
		var err error
		s, err = p.status()
		return err == nil && holds(s)
	})
	return s
}

func (p *process) now() status {
	p.t.Helper()
	return ask[status](p, "dbscp_status")
}

func (p *process) awaitHeight(h uint64) {
	p.t.Helper()
	p.awaitStatus(fmt.Sprint("height ", h), func(s status) bool { return s.Height >= h })
}

func (p *process) passEpochs(n uint64) {
	p.t.Helper()
	target := p.now().Epoch + n
	p.awaitStatus(fmt.Sprint("epoch ", target), func(s status) bool { return s.Epoch >= target })
}

func (p *process) awaitWhole() {
	p.t.Helper()
	p.awaitStatus("to be in step with all its history", status.whole)
}

// awaitHealth waits for /healthz to give an HTTP status.
func (p *process) awaitHealth(code int) {
	p.t.Helper()
	p.await(fmt.Sprint("/healthz to be ", code), func() bool { return p.health() == code })
}

func (p *process) health() int {
	response, err := p.http.Get(p.url + "/healthz")
	if err != nil {
		return 0
	}
	_ = response.Body.Close()
	return response.StatusCode
}
