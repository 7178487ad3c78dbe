package promise

import (
	"context"
	"encoding/json"
	"io"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/node"
)

// sample is a folder of testdata: a stopped network's homes, its genesis, a light client's state, and its facts.
type sample string

const (
	// first is the only validator of three shards on protocol 1, stopped in its third epoch, just after a cross-shard
	// transfer whose bundle it still held.
	first sample = "v1"
	// upgraded is that home again, once it had switched to protocol 2 and sealed its past.
	upgraded sample = "v2/upgraded"
	// begun is a network that began on protocol 2. Four validators, some of them drawn storers, have left the old
	// transfer's block to the archive, and hold later blocks in custody. The last home is a full node with every block.
	// Stake has come and gone, a plan has changed parameters, and the first validator approves a further one.
	begun sample = "v2/begun"
)

func forEachSample(t *testing.T, test func(*testing.T, sample)) {
	for _, s := range []sample{first, upgraded, begun} {
		t.Run(string(s), func(t *testing.T) {
			t.Parallel()
			test(t, s)
		})
	}
}

// facts is what was true when a sample was stored.
type facts struct {
	Transfer, Block common.Hash
	Receiver        common.Address
	Balance         *big.Int
	// Waiting is a transfer of dev account 3 with nonce 1, which the first node had taken.
	Waiting common.Hash
}

func (s sample) path(name string) string { return filepath.Join("testdata", string(s), name) }

func (s sample) read(t *testing.T, name string) []byte {
	return must[[]byte](t)(os.ReadFile(s.path(name)))
}

func (s sample) facts(t *testing.T) (was facts) {
	if err := json.Unmarshal(s.read(t, "facts.json"), &was); err != nil {
		t.Fatal(err)
	}
	return was
}

// unpack returns copies of the homes.
func (s sample) unpack(t *testing.T) []string {
	dir := t.TempDir()
	if s == first {
		must[[]byte](t)(exec.Command("tar", "xzf", s.path("home.tar.gz"), "-C", dir).Output())
		return []string{dir}
	}
	must[[]byte](t)(exec.Command("tar", "xzf", s.path("homes.tar.gz"), "-C", dir).Output())
	return must[[]string](t)(filepath.Glob(filepath.Join(dir, "*")))
}

// start runs a home until the test ends, on any free ports, and with those peers in place of its own.
func start(t *testing.T, home, peers string) (*node.Node, *ethclient.Client) {
	n := must[*node.Node](t)(node.Start(home, anyPorts(peers)))
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	})
	eth := must[*ethclient.Client](t)(ethclient.Dial(n.URL()))
	t.Cleanup(eth.Close)
	return n, eth
}

func anyPorts(peers string) node.Options {
	return node.Options{Settings: map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0", "peers": peers}, Log: io.Discard}
}

// eventually returns the first answer that is not an error.
func eventually[T any](t *testing.T, what string, ask func(context.Context) (T, error)) T {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	for {
		answer, err := ask(ctx)
		if err == nil {
			return answer
		}
		select {
		case <-ctx.Done():
			t.Fatalf("%s: %v", what, err)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func must[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
