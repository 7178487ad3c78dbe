//go:build linux

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/daemon"
)

func TestANodeRestoredFromAnOldBackupNeverSignsTwice(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	l := startLoad(n)
	l.awaitReceipts()
	p, backup := n.nodes[3], t.TempDir()
	p.stop(syscall.SIGTERM)
	must(t, os.CopyFS(backup, os.DirFS(string(p.home))))
	n.start()
	p.passEpochs(2)

	// With two nodes down the height stays open, with ballots of p's that its backup knows nothing of.
	killAll(n.nodes[1:3]...)
	p.awaitHealth(http.StatusServiceUnavailable)
	p.kill()
	must(t, os.RemoveAll(string(p.home)))
	must(t, os.CopyFS(string(p.home), os.DirFS(backup)))
	l.resumes("a restore", n.start)
	p.awaitLog("it is now private") // the copy made its keys readable by all

	// It votes again: without it there would now be no quorum.
	n.nodes[1].kill()
	p.passEpochs(1)
	n.start()
	l.settle()
	n.stopAndVerify()
}

func TestAValidatorLeftWithOnlyItsIdentityMakesNewKeysAndVotesAgain(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	p := n.nodes[3]
	p.kill()
	for _, part := range []string{home.ChainsDir, home.HeldDir, home.NetworkDir, "keys/validator.key", "keys/signing.0", "keys/signing.1"} {
		must(t, os.RemoveAll(p.home.Path(part)))
	}
	n.start()
	p.awaitStatus("a seat", func(s status) bool { return s.Votes })
	n.nodes[1].kill()
	p.passEpochs(1)
	n.checkNobodySignedTwice()
}

func TestDamageIsNamedAndRepairRebuildsTheDatabase(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	l := startLoad(n)
	l.awaitReceipts()
	p := n.nodes[3]
	p.passEpochs(3)
	p.stop(syscall.SIGTERM)
	tables, err := filepath.Glob(p.home.Path(home.ChainsDir, "*.sst"))
	must(t, err)
	table, err := os.ReadFile(tables[0])
	must(t, err)
	table[len(table)/2] ^= 1
	must(t, os.WriteFile(tables[0], table, 0o600))

	for _, command := range []string{"node", "verify"} {
		o := attempt(t, command, "--home", p.home)
		_, cause, _ := strings.Cut("\n"+o.stderr, "\ndbscp: ") // after any log lines
		if o.exit != 1 || strings.Count(cause, "\n") != 1 || !strings.Contains(cause, filepath.Base(tables[0])) || !strings.Contains(cause, "dbscp repair --home") {
			t.Fatalf("%s: exit %d: %s", command, o.exit, o.stderr)
		}
	}
	r := dbscpJSON[daemon.Repaired](t, "repair", "--home", p.home)
	if kept, err := os.ReadFile(filepath.Join(r.Aside, filepath.Base(tables[0]))); !r.Whole || string(kept) != string(table) {
		t.Fatalf("repair gives %+v, and the old table: %v", r, err)
	}
	checkWhole(p)

	n.start()
	n.nodes[1].kill()
	p.passEpochs(1) // which needs its vote, and so its keys
	n.start()
	l.settle()
}

func TestNodesJoinFromACheckpointByBlocksAndThroughKills(t *testing.T) {
	beginLong(t)
	random, n := seeded(t), startNetwork(t)
	l, old := startLoad(n), n.nodes[0]
	l.awaitReceipts()
	old.passEpochs(3)
	trusted := old.now()
	old.passEpochs(1)

	misled := n.join(old, "--checkpoint", fmt.Sprintf("%d:%v", trusted.Height, n.genesis.Hash()))
	misled.start()
	await(t, "a wrong checkpoint to be named", func() bool { return strings.Contains(misled.log(), "checkpoint") })
	if s, err := misled.status(); err == nil && s.Height >= trusted.Height {
		t.Errorf("a node with a wrong checkpoint reached height %d", s.Height)
	}
	misled.kill()

	trusting := n.join(old, "--checkpoint", fmt.Sprintf("%d:%v", trusted.Height, trusted.Hash))
	trusting.start("--follow", "1")
	trusting.awaitLog("msg=landed")
	trusting.awaitWhole()

	for _, sync := range []string{"leap", "blocks"} {
		p := n.join(old)
		p.args = append(p.args, "--follow", "all", "--sync", sync)
		for range 4 {
			p.start()
			p.now()
			randomMoment(random, 150*time.Millisecond)
			p.kill()
			dbscp(t, "verify", "--home", p.home) // of whatever part it has
		}
		p.start()
		p.awaitWhole()
		if leapt := strings.Contains(p.log(), "msg=landed"); leapt != (sync == "leap") {
			t.Errorf("with sync = %q, it is %v that the node leapt", sync, leapt)
		}
	}
	l.settle()
	n.stopAndVerify()
}
