//go:build linux

package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/gofrs/flock"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

const (
	releasedCommit = "b5cfbed"
	// penalty is in the line that either binary logs when it counts a message against a peer.
	penalty = "peer sent invalid data"
)

// buildReleased builds the released commit. Go's cache knows a package by its folder, so the source
// stays in one place, and a later run compiles nothing.
func buildReleased(t *testing.T) program {
	if out, err := exec.Command("git", "-C", projectRoot, "cat-file", "-e", releasedCommit+"^{commit}").CombinedOutput(); err != nil {
		vectors.Missing(t, "it needs git, and a history with commit %s: %v %s", releasedCommit, err, out)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	dir := filepath.Join(cache, "dbscp-e2e", releasedCommit)
	must(t, os.MkdirAll(dir, 0o755))
	lock := flock.New(dir + ".lock") // against the tests of another checkout
	must(t, lock.Lock())
	defer func() { must(t, lock.Unlock()) }()
	shell(t, projectRoot, `git archive "$COMMIT" | tar -x -C "$DIR"; go -C "$DIR" build -buildvcs=false ./cmd/dbscp`,
		"COMMIT="+releasedCommit, "DIR="+dir, "GOWORK=off")
	return program(filepath.Join(dir, "dbscp"))
}

func TestTheReleasedBinaryAndThisOneFinaliseTheSameBlocks(t *testing.T) {
	begin(t)
	released := buildReleased(t)
	// With two storers a shard, the two binaries also fetch from and answer for each other.
	n := initNetwork(t, t.TempDir(), released, "--min-storers", 2)
	old, upgraded, current := n.nodes[0], n.nodes[1], n.nodes[2]
	for _, p := range n.nodes {
		p.args = append(p.args, "--log-level", "debug")
	}
	old.args = append(old.args, released)

	// A quorum is three of the four, so every certificate has votes of both binaries.
	upgraded.start(released)
	n.start()
	l := startLoad(n)
	l.awaitReceipts()
	old.passEpochs(2)
	l.awaitReceipts()

	// A new node of each binary takes the state and history of every shard from the mixed network.
	for _, p := range []*process{n.join(current, released), n.join(old)} {
		p.args = append(p.args, "--log-level", "debug", "--follow", "all")
	}
	n.nodes[validators].start(released)
	n.start()
	n.checkAgreement()
	for _, p := range n.nodes[validators:] {
		checkPenalisedNobody(p)
		p.stop(syscall.SIGTERM)
		checkWhole(p)
	}
	n.nodes = n.nodes[:validators]

	// This binary carries on in a home that the released one wrote. With another node down, no block
	// is final without both that home's vote and the released node's.
	upgraded.stop(syscall.SIGTERM)
	checkWhole(upgraded)
	n.start()
	current.stop(syscall.SIGTERM)
	old.passEpochs(1)
	n.start()
	l.awaitReceipts()
	l.settle()

	shards := n.genesis.Params.Shards
	if !slices.ContainsFunc(l.payments, func(pay *payment) bool { return shards.Of(pay.from) != shards.Of(*pay.tx.To()) }) {
		t.Error("no transfer crossed shards")
	}
	for _, p := range n.nodes {
		checkPenalisedNobody(p)
	}
	n.stopAndVerify()
}

func checkPenalisedNobody(p *process) {
	p.t.Helper()
	code, err := os.ReadFile(p.cmd.Path)
	must(p.t, err)
	if !bytes.Contains(code, []byte(penalty)) {
		p.t.Fatalf("%s never logs %q, so its absence shows nothing", p.cmd.Path, penalty)
	}
	for line := range strings.Lines(p.log()) {
		if strings.Contains(line, penalty) {
			p.t.Fatalf("%v penalised a peer: %s", p, line)
		}
	}
}
