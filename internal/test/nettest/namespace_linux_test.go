package nettest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

// The main thread never ends, so it must not be the one that enters a namespace.
func init() { runtime.LockOSThread() }

// namespace is a thread in a network namespace of its own. What it opens or starts is in there too.
type namespace struct {
	t      testing.TB
	thread int
	calls  chan func()
}

func newNamespace(t testing.TB) *namespace {
	ns := &namespace{t: t, calls: make(chan func())}
	entered := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		ns.thread = syscall.Gettid()
		err := syscall.Unshare(syscall.CLONE_NEWNET)
		for entered <- err; err == nil; {
			call := <-ns.calls
			if call == nil {
				return
			}
			call()
		}
	}()
	err := <-entered
	if errors.Is(err, os.ErrPermission) {
		vectors.Missing(t, "this user may not make network namespaces")
	}
	must(t, err)
	t.Cleanup(func() { ns.calls <- nil })
	ns.run("ip link set lo up")
	return ns
}

func (ns *namespace) do(call func() error) error {
	result := make(chan error)
	ns.calls <- func() { result <- call() }
	return <-result
}

// run runs a command whose words are separated by spaces.
func (ns *namespace) run(format string, args ...any) {
	ns.t.Helper()
	words := strings.Fields(fmt.Sprintf(format, args...))
	must(ns.t, ns.do(func() error {
		if out, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w: %s", words, err, out)
		}
		return nil
	}))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
