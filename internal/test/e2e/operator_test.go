//go:build linux

package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/internal/config/home"
)

// awaitPrinted waits until a command that asks the node prints each text.
func (p *process) awaitPrinted(command string, texts ...string) (printed string) {
	p.t.Helper()
	defer func() { p.t.Log(printed) }()
	for _, text := range texts {
		p.await(command+" to say "+text, func() bool {
			printed = attempt(p.t, command, "--rpc", p.url).stdout
			return strings.Contains(printed, text)
		})
	}
	return printed
}

func (p *process) page(path string) string {
	p.t.Helper()
	response, err := p.http.Get(p.url + path)
	must(p.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	must(p.t, err)
	return string(text)
}

func wantAll(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("%q is not in\n%s", text, got)
		}
	}
}

func TestAStallNamesWhoIsAwayOrHasNoKeysAndTheKeysEndIt(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	watcher, restored := n.nodes[0], n.nodes[2:]
	killAll(restored...)
	wantAll(t, watcher.awaitPrinted("status", "stalled: 50% of the stake is reachable"), "node2 (0x", "node3 (0x")
	wantAll(t, watcher.page("/healthz"), "node2 (0x", "node3 (0x")
	wantAll(t, watcher.page("/metrics"), "dbscp_reachable_stake_ratio 0.5\n", "dbscp_validators_unreachable 2\n", `dbscp_unreachable_stake_coins{name="node3",`)
	for line := range strings.Lines(dbscp(t, "validators", "--rpc", watcher.url)) {
		if away := strings.Contains(line, "node2") || strings.Contains(line, "node3"); away != strings.Contains(line, "unreachable") {
			t.Errorf("validators shows %s", line)
		}
	}

	for _, p := range restored {
		must(t, os.Rename(p.home.Path("keys/validator.key"), p.home.Path("backup")))
		p.start()
	}
	for _, p := range restored {
		p.awaitPrinted("status", "put back the validator.key")
		wantAll(t, p.page("/metrics"), "dbscp_keys_unusable 1\n")
	}
	if status := watcher.awaitPrinted("status", "too little of it votes"); strings.Contains(status, "clock") {
		t.Errorf("the clock is blamed:\n%s", status)
	}

	for _, p := range restored {
		p.stop(syscall.SIGTERM)
		must(t, os.Rename(p.home.Path("backup"), p.home.Path("keys/validator.key")))
	}
	n.start()
}

func TestANetworkWhoseChainsAreDeletedSaysThatItsKeysAreErased(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	p := n.nodes[0]
	p.passEpochs(1)
	killAll(n.nodes...)
	must(t, os.RemoveAll(p.home.Path(home.ChainsDir)))
	p.start()
	if status := p.awaitPrinted("status", "are erased for good", "dbscp init"); strings.Contains(status, "with keys for") {
		t.Errorf("it claims to have keys:\n%s", status)
	}
	n.start() // the others still have the chain
	p.awaitHealth(http.StatusOK)
}

// loneNode returns the only validator of a network, whose every block needs a write to its disk.
func loneNode(t *testing.T) *process {
	dir, base := t.TempDir(), freePorts(2)
	dbscp(t, "init", "--dir", dir, "--validators", 1, "--base-port", base, "--epoch-time", "2s")
	return newProcess(t, home.Home(dir+"/node0"), base+1)
}

// adopt makes a command the process's own.
func (p *process) adopt(cmd *exec.Cmd) {
	must(p.t, cmd.Start())
	p.cmd, p.exited = cmd, make(chan struct{})
	go func(exited chan struct{}) {
		defer close(exited)
		_ = cmd.Wait() // its ProcessState says how it ended
	}(p.exited)
}

func TestANodeOutlivesItsTerminalAndItsLoggerAndSaysWhyItStops(t *testing.T) {
	begin(t)
	p := loneNode(t)
	p.start()
	p.awaitLog("msg=started")
	must(t, p.cmd.Process.Signal(syscall.SIGHUP))
	p.awaitLog("carrying on after SIGHUP")
	p.stop(syscall.SIGTERM)
	wantAll(t, p.log(), `msg=stopping cause="terminated`, "msg=stopped\n")

	logger, pipe, err := os.Pipe()
	must(t, err)
	must(t, logger.Close())
	cmd := command(t.Context(), p.args...)
	cmd.Stderr = pipe
	p.adopt(cmd)
	must(t, pipe.Close())
	p.awaitHeight(p.now().Height + 2)
	p.stop(syscall.SIGINT)
}

func TestLeakedConnectionsNeitherStopANodeWithFewDescriptorsNorLockOthersOut(t *testing.T) {
	begin(t)
	const descriptors = 256
	p := loneNode(t)
	cmd := command(t.Context(), p.args...)
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", fmt.Sprint("ulimit -n ", descriptors, ` && exec "$@"`), "sh"}, cmd.Args...)
	p.adopt(cmd)
	p.awaitHeight(1)
	for range 2 * descriptors {
		conn, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
		must(t, err)
		defer func() { _ = conn.Close() }()
		_, _ = io.WriteString(conn, "GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n") // those past the limit are closed
	}
	p.awaitPrinted("status", "in step")
	p.passEpochs(1) // which rewrites its key file
}
