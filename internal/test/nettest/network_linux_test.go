package nettest

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/p2p"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	peerPort = 26600
	rpcPort  = 8545
	rpcAt    = "127.0.0.1:8545" // in each node's own namespace
	// patience bounds a wait that would otherwise hang. It is not a goal for speed.
	patience = 90 * time.Second
)

var binDir string

func TestMain(m *testing.M) {
	var err error
	if binDir, err = os.MkdirTemp("", "nettest"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(binDir) }()
	m.Run()
}

var build = sync.OnceValue(func() error {
	if out, err := exec.Command("go", "build", "-o", binDir, "github.com/dbscp/dbscp/cmd/dbscp").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
})

// network has a funded account in each of its first two shards, and one dev account.
type network struct {
	t       testing.TB
	dir     string
	genesis *hashchain.Genesis
	nonces  [2]uint64
}

func newNetwork(t testing.TB, o devnet.Options) *network {
	must(t, build())
	o.Shards, o.Edit = cmp.Or(o.Shards, 3), func(g *hashchain.Genesis) {
		g.Params.KeyEpochs = 64 // quick to make
		for id := range shard.ID(2) {
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: chaintest.Address(chaintest.Account(g.Params.Shards, id, 0)), Balance: coin.Coins(1000)})
		}
		if o.Preset == preset.WAN { // which funds none
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: preset.DevAddress(0), Balance: coin.Coins(1000)})
		}
	}
	n := &network{t: t, dir: t.TempDir()}
	var err error
	n.genesis, err = devnet.Write(t.Context(), n.dir, o, slog.New(slog.DiscardHandler))
	must(t, err)
	return n
}

// address is where the i'th node is dialled, on a host that is reachable.
func (n *network) address(i int, h host) string {
	key, err := devnet.HomeOf(n.dir, i).NodeKey()
	must(n.t, err)
	return p2p.Address(link.Peer(key[32:]), netip.AddrPortFrom(h.outside, peerPort))
}

type node struct {
	t       testing.TB
	client  *rpc.Client
	logFile string
	stop    func()
}

// start runs the i'th node on a host, knowing only the seed's address.
func (n *network) start(i int, h host, seed string, flags ...string) *node {
	t := n.t
	log, err := os.Create(filepath.Join(n.dir, fmt.Sprint(i, ".log")))
	must(t, err)
	process := exec.Command(filepath.Join(binDir, "dbscp"), append([]string{
		"node", "--home", string(devnet.HomeOf(n.dir, i)), "--listen", fmt.Sprint("0.0.0.0:", peerPort),
		"--rpc", rpcAt, "--peers", seed, "--log-level", "debug",
	}, flags...)...)
	process.Stderr, process.SysProcAttr = log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, h.do(process.Start))
	transport := &http.Transport{DialContext: func(context.Context, string, string) (conn net.Conn, err error) {
		err = h.do(func() (err error) {
			conn, err = net.Dial("tcp", rpcAt)
			return err
		})
		return conn, err
	}}
	node := &node{t: t, logFile: log.Name(), stop: sync.OnceFunc(func() {
		transport.CloseIdleConnections()
		_, _, _ = process.Process.Kill(), process.Wait(), log.Close()
	})}
	t.Cleanup(func() {
		if node.stop(); t.Failed() {
			t.Logf("node %d:\n%s", i, node.log())
		}
	})
	node.client, err = rpc.DialOptions(t.Context(), "http://"+rpcAt, rpc.WithHTTPClient(&http.Client{Transport: transport, Timeout: patience}))
	must(t, err)
	return node
}

func (n *node) log() string {
	text, err := os.ReadFile(n.logFile)
	must(n.t, err)
	return string(text)
}

type status struct{ Height, Peers int }

func (n *node) await(what string, holds func(status) bool) {
	n.t.Helper()
	eventually(n.t, what, func() bool {
		var s status
		return n.client.Call(&s, "dbscp_status") == nil && holds(s)
	})
}

// pay sends a coin from one shard to the other through a node, and returns how long it took to become final.
// The node must then show the receiver's new balance.
func (n *network) pay(through *node, from shard.ID) time.Duration {
	n.t.Helper()
	to := chaintest.Address(chaintest.Account(n.genesis.Params.Shards, 1-from, int(n.nonces[from])+1))
	raw := txchain.Rules(&n.genesis.Params).Sign(chaintest.Account(n.genesis.Params.Shards, from, 0), n.nonces[from], to, coin.Coins(1), nil)
	n.nonces[from]++
	began, taken, refusal := time.Now(), false, ""
	eventually(n.t, "the transfer is final", func() bool {
		// One whose storer did not answer in time may have arrived all the same.
		if !taken {
			err := through.client.Call(nil, "eth_sendRawTransaction", hexutil.Bytes(raw))
			if taken = err == nil; !taken && err.Error() != refusal {
				refusal = err.Error()
				n.t.Log("sending again after:", refusal)
			}
		}
		var receipt map[string]any
		return through.client.Call(&receipt, "eth_getTransactionReceipt", crypto.Keccak256Hash(raw)) == nil && receipt["status"] == "0x1"
	})
	took := time.Since(began)
	eventually(n.t, "the receiver has the coin", func() bool {
		var balance hexutil.Uint64
		return through.client.Call(&balance, "eth_getBalance", to, "latest") == nil && balance == 1e18
	})
	return took
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
