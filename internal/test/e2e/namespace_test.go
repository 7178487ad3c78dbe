//go:build linux

package e2e

import (
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

// namespace is a network namespace with no name, held by one thread of this process. Sockets and
// processes that the thread makes are inside it, and it ends with them, however the tests end.
type namespace struct {
	t      *testing.T
	thread int
	jobs   chan func()
	ended  chan struct{}
}

func newNamespace(t *testing.T) *namespace {
	for _, tool := range []string{"ip", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			vectors.Missing(t, "%v", err)
		}
	}
	ns := &namespace{t: t, jobs: make(chan func()), ended: make(chan struct{})}
	entered := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that no other goroutine ever runs on this thread
		ns.thread = syscall.Gettid()
		entered <- syscall.Unshare(syscall.CLONE_NEWNET)
		for {
			select {
			case job := <-ns.jobs:
				job()
			case <-ns.ended:
				return
			}
		}
	}()
	t.Cleanup(func() { close(ns.ended) })
	if err := <-entered; err != nil {
		vectors.Missing(t, "a network namespace needs root: %v", err)
	}
	return ns
}

// Locking the main thread keeps namespaces off it: it could not end with one.
func init() { runtime.LockOSThread() }

func (ns *namespace) do(job func()) {
	done := make(chan struct{})
	select {
	case ns.jobs <- func() { job(); close(done) }:
		<-done
	case <-ns.ended:
		runtime.Goexit() // a dial that outlived its test, and must not happen outside
	}
}

// run gives a script to a tool that reads one from its standard input.
func (ns *namespace) run(script, tool string, args ...string) {
	ns.t.Helper()
	cmd := exec.Command(tool, args...)
	cmd.Stdin = strings.NewReader(script + "\n")
	var out []byte
	var err error
	ns.do(func() { out, err = cmd.CombinedOutput() })
	if err != nil {
		ns.t.Fatalf("%s: %v\n%s\n%s", tool, err, script, out)
	}
}

func (ns *namespace) ip(script string) { ns.run(script, "ip", "-batch", "-") }

// drop makes the namespace lose the incoming packets that match, and no others. Empty matches none.
func (ns *namespace) drop(match string) {
	if match != "" {
		match = "iifname eth0 " + match + " drop"
	}
	ns.run("flush ruleset\ntable inet faults { chain in { type filter hook input priority 0; "+match+"\n}\n}", "nft", "-f", "-")
}
