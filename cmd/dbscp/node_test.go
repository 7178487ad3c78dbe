package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

const anyPorts = "--listen 127.0.0.1:0 --rpc 127.0.0.1:0"

// loneValidator moves into a new folder that has genesis.json and the home node0.
func loneValidator(t *testing.T) {
	t.Chdir(t.TempDir())
	options := devnet.Options{Validators: 1, Edit: func(g *hashchain.Genesis) { g.Params.KeyEpochs, g.Params.Heartbeat, g.Params.Lambda = 16, 200, 50 }}
	if _, err := devnet.Write(t.Context(), ".", options, nil); err != nil {
		t.Fatal(err)
	}
}

// runningNode is "dbscp node" at work, and its log.
type runningNode struct {
	mu   sync.Mutex
	log  strings.Builder
	stop func() (status int)
}

func (n *runningNode) Write(line []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Write(line)
}

func (n *runningNode) logged() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.String()
}

// field returns the first value that the log gave a key.
func (n *runningNode) field(key string) string {
	_, rest, _ := strings.Cut(n.logged(), " "+key+"=")
	return strings.Fields(rest)[0]
}

// nodeInStep runs a node until it is in step. Stopping it is what a signal does.
func nodeInStep(t *testing.T, flags string) *runningNode {
	t.Helper()
	ctx, interrupt := context.WithCancel(t.Context())
	n, ended := new(runningNode), make(chan int, 1)
	go func() { ended <- run(ctx, strings.Fields("node "+anyPorts+" "+flags), nil, n, n) }()
	n.stop = sync.OnceValue(func() int { interrupt(); return <-ended })
	t.Cleanup(func() { n.stop() })
	for deadline := time.Now().Add(2 * time.Minute); !strings.Contains(n.logged(), "in step"); time.Sleep(10 * time.Millisecond) {
		if len(ended) > 0 || time.Now().After(deadline) {
			t.Fatalf("the node is not in step:\n%s", n.logged())
		}
	}
	return n
}

func TestInitWritesANetworkOnceAndWarnsOfUnsafeParameters(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "init --dir net --validators 1 --full-nodes 1 --base-port 30000 --preset paper"
	if r := enter(t, line).succeeds("dbscp node --home net/node1 # http://127.0.0.1:30003 full node"); !strings.HasPrefix(r.stderr, "warning: ") {
		t.Errorf("it warned %q", r.stderr)
	}
	before := textOf(t, "net/genesis.json")
	enter(t, line).refuses(exitFailure, "never overwritten")
	if textOf(t, "net/genesis.json") != before || textOf(t, "net/node1/genesis.json") != before {
		t.Error("the genesis files differ")
	}
	enter(t, "verify --home net/node0").succeeds("Nothing to verify")
}

func TestANodeThatCannotStartSaysWhyInOneLine(t *testing.T) {
	loneValidator(t)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = taken.Close() }()
	at := taken.Addr().String()
	inUse := fmt.Sprint("port ", taken.Addr().(*net.TCPAddr).Port, " on 127.0.0.1 is already in use")
	enter(t, "node --home node0", anyPorts, "--rpc", at).refuses(exitFailure, inUse)
	enter(t, "node --home node0", anyPorts, "--listen", at).refuses(exitFailure, inUse+": stop what is using it, or choose another with --listen")
	enter(t, "node --home node0 --listen", at, "--rpc", at).refuses(exitFailure, "listen and rpc both name port")
	enter(t, "node --home node0", anyPorts, "--follow 3").refuses(exitFailure, "creation shards are 0 to 2")
	enter(t, "node --home nowhere").refuses(exitFailure, "dbscp init or dbscp join")
	enter(t, "repair --home node0", anyPorts).refuses(exitFailure, "knows no peer")

	n := nodeInStep(t, "--home node0")
	for _, line := range []string{"node " + anyPorts, "verify", "repair --peers " + n.field("multiaddr")} {
		enter(t, line, "--home node0").refuses(exitFailure, "locked by another dbscp process")
	}
	if status := n.stop(); status != 0 {
		t.Errorf("an interrupted node exited %d:\n%s", status, n.logged())
	}
	enter(t, "status --rpc", n.field("rpc")).refuses(exitFailure, "no node answers")

	saveText(t, "node0/genesis.json", strings.Replace(textOf(t, "genesis.json"), `"chain_id": 1337`, `"chain_id": 1338`, 1))
	for _, line := range []string{"node " + anyPorts, "verify", "repair " + anyPorts + " --peers " + n.field("multiaddr")} {
		enter(t, line, "--home node0").refuses(exitFailure, "belongs to another genesis")
	}
	if err := os.Remove("node0/genesis.json"); err != nil {
		t.Fatal(err)
	}
	enter(t, "node --home node0", anyPorts).refuses(exitFailure, "copy the network's genesis.json")
	saveText(t, "node0/config.toml", "lisen = 1")
	enter(t, "node --home node0").refuses(exitFailure, `did you mean "listen"?`)
}

func TestUnderJSONANodePrintsThePortsThatItWasGiven(t *testing.T) {
	loneValidator(t)
	interrupted, interrupt := context.WithCancel(t.Context())
	interrupt()
	r := enterUntil(interrupted, t, "node --home node0 --json", anyPorts)
	if got := r.fields(); !strings.Contains(r.stderr, fmt.Sprintf("rpc=%s multiaddr=%s", got["rpc"], got["multiaddr"])) {
		t.Errorf("it printed %v, and logged %s", got, r.stderr)
	}
}

func TestAFullNodeJoinsIsVerifiedAndIsRepaired(t *testing.T) {
	loneValidator(t)
	first := nodeInStep(t, "--home node0")
	enter(t, "status --rpc", first.field("rpc")).succeeds("chain id 1337", "stores 0,1,2", first.field("multiaddr"))
	enter(t, "validators --rpc", first.field("rpc")).succeeds("node0 senate active 1000000 0,1,2")
	enter(t, "send --dev-account 0 --amount 1 --to 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --rpc", first.field("rpc")).succeeds()

	join := "join --home mine --genesis genesis.json --peer " + first.field("multiaddr")
	enter(t, join).succeeds("dbscp node --home mine", "full node")
	key := textOf(t, "mine/keys/node.key")
	enter(t, join).refuses(exitFailure, "never overwritten")

	// The flags' ports come before the variable's, and the variable's shards before the file's.
	t.Setenv("DBSCP_FOLLOW", "all")
	t.Setenv("DBSCP_LISTEN", "nonsense")
	n := nodeInStep(t, "--home mine")
	if s := enter(t, "status --json --rpc", n.field("rpc")).fields(); fmt.Sprint(s["stores"]) != "[0 1 2]" || s["address"] != nil {
		t.Errorf("the full node's status is %v", s)
	}
	n.stop()
	enter(t, "verify --home mine").succeeds("replayed from genesis", "No damage found")

	saveText(t, "mine/chains/MANIFEST", "garbage")
	enter(t, "verify --home mine").refuses(exitFailure, "dbscp repair --home mine")
	enter(t, "node --home mine", anyPorts).refuses(exitFailure, "dbscp repair --home mine")
	enter(t, "repair --home mine", anyPorts).succeeds("Rebuilt", "mine/chains.old1")
	enter(t, "verify --home mine").succeeds("replayed from genesis", "No damage found")
	if textOf(t, "mine/chains.old1/MANIFEST") != "garbage" || textOf(t, "mine/keys/node.key") != key {
		t.Error("the repair changed the old database or the key")
	}

	first.stop()
	interrupted, interrupt := context.WithCancel(t.Context())
	interrupt()
	enterUntil(interrupted, t, "verify --home mine").refuses(exitFailure, "interrupted")
	enterUntil(interrupted, t, "repair --home mine --log-level error", anyPorts).refuses(exitFailure, "dbscp node carries on")
	if _, err := os.Stat(filepath.Join("mine", "chains.old2")); err != nil {
		t.Error(err)
	}
}
