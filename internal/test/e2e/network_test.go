//go:build linux

package e2e

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/audit"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

const validators = 4

// ports hands out each port once, from below the range that the kernel picks from.
var ports = struct {
	sync.Mutex
	next int
}{next: 10_000 + rand.IntN(12_000)}

// freePorts returns the first of n ports in a row that are free for TCP and UDP.
func freePorts(n int) int {
	ports.Lock()
	defer ports.Unlock()
	for free := 0; free < n; ports.next++ {
		if free++; !portIsFree(fmt.Sprint("127.0.0.1:", ports.next)) {
			free = 0
		}
	}
	return ports.next - n
}

func portIsFree(address string) bool {
	tcp, err := net.Listen("tcp", address)
	if err != nil {
		return false
	}
	defer func() { _ = tcp.Close() }()
	udp, err := net.ListenPacket("udp", address)
	return err == nil && udp.Close() == nil
}

// network is the nodes of one genesis.
type network struct {
	t       *testing.T
	dir     string
	genesis *hashchain.Genesis
	nodes   []*process
}

// initNetwork writes four validators' homes into a folder. Their timings are short, and there is no
// subsidy, so that what a validator is paid is its stake and a little in fees.
func initNetwork(t *testing.T, dir string, flags ...any) *network {
	return initNetworkOf(t, dir, validators, func(*hashchain.Params) {}, flags...)
}

// initNetworkOf is [initNetwork] for any number of validators, and lets a function have the last word on the rules.
func initNetworkOf(t *testing.T, dir string, validators int, edit func(*hashchain.Params), flags ...any) *network {
	base := freePorts(2 * validators)
	dbscp(t, append([]any{"init", "--dir", dir, "--validators", validators, "--base-port", base}, flags...)...)
	n := &network{t: t, dir: dir}
	var err error
	n.genesis, err = genesisfile.Read(n.genesisPath())
	must(t, err)
	p := &n.genesis.Params
	p.EpochTime, p.Heartbeat, p.Lambda, p.RoundTime, p.MaxClockSkew, p.Subsidy = 2000, 400, 100, 600, 250, coin.Amount{}
	p.CollectTime = 100
	edit(p)
	for i := range validators {
		n.nodes = append(n.nodes, newProcess(t, devnet.HomeOf(dir, i), base+2*i+1))
	}
	n.writeGenesis()
	return n
}

// writeGenesis gives every home the genesis as the test has edited it.
func (n *network) writeGenesis() {
	text := genesisfile.Encode(n.genesis)
	must(n.t, os.WriteFile(n.genesisPath(), text, 0o644))
	for _, p := range n.nodes {
		must(n.t, os.WriteFile(p.home.Path(home.GenesisFile), text, 0o644))
	}
}

func startNetwork(t *testing.T, flags ...any) *network {
	n := initNetwork(t, t.TempDir(), flags...)
	n.start()
	return n
}

func (n *network) genesisPath() string { return filepath.Join(n.dir, home.GenesisFile) }

// start starts the nodes that are not running, and waits for all to have a new block.
func (n *network) start() {
	n.t.Helper()
	for _, p := range n.nodes {
		if !p.running() {
			p.start()
		}
	}
	n.awaitNewBlock()
}

func (n *network) running() []*process {
	return slices.DeleteFunc(slices.Clone(n.nodes), func(p *process) bool { return !p.running() })
}

// awaitNewBlock waits until every running node has a block that none had when it was called.
func (n *network) awaitNewBlock() {
	n.t.Helper()
	var highest uint64
	nodes := n.running()
	for _, p := range nodes {
		highest = max(highest, p.now().Height)
	}
	for _, p := range nodes {
		p.awaitHeight(highest + 1)
	}
}

// join makes the home of a new node, which knows of one other.
func (n *network) join(through *process, flags ...any) *process {
	base, h := freePorts(2), home.Home(filepath.Join(n.dir, fmt.Sprint("node", len(n.nodes))))
	dbscp(n.t, append([]any{"join", "--home", h, "--genesis", n.genesisPath(), "--peer", through.now().Multiaddr, "--base-port", base}, flags...)...)
	p := newProcess(n.t, h, base+1)
	n.nodes = append(n.nodes, p)
	return p
}

// checkAgreement checks that the running nodes have the same block at every height.
func (n *network) checkAgreement() {
	n.t.Helper()
	nodes := n.running()
	height := nodes[0].now().Height
	var want []common.Hash
	for _, p := range nodes {
		p.awaitHeight(height)
		p.awaitWhole()
		for h := range height + 1 {
			got := ask[struct{ Hash common.Hash }](p, "eth_getBlockByNumber", hexutil.Uint64(h), false).Hash
			if p == nodes[0] {
				want = append(want, got)
			}
			if got != want[h] || got == (common.Hash{}) {
				n.t.Fatalf("block %d is %v on %v, and %v on %v", h, got, p, want[h], nodes[0])
			}
		}
	}
}

// checkNobodySignedTwice relies on the network, which expels whoever does.
func (n *network) checkNobodySignedTwice() {
	n.t.Helper()
	for _, v := range ask[[]validator](n.running()[0], "dbscp_getValidators") {
		if v.Status == "expelled" {
			n.t.Fatalf("%s was expelled", v.Name)
		}
	}
}

// stopAndVerify stops the running nodes, and has each home verified from genesis.
func (n *network) stopAndVerify() {
	n.t.Helper()
	for _, p := range n.running() {
		p.stop(syscall.SIGTERM)
		checkWhole(p)
	}
}

func checkWhole(p *process) audit.Report {
	p.t.Helper()
	r := dbscpJSON[audit.Report](p.t, "verify", "--home", p.home)
	var drawn, ended shard.Set
	must(p.t, p.home.ReadChains(nil, func(s *store.Store, _ *hashchain.Genesis) (err error) {
		drawn, ended, err = s.Tenures()
		return err
	}))
	// It cannot execute a shard of which it has left some blocks to the archive.
	partial := func(s audit.ShardReport) bool {
		return !drawn.Has(s.ID) && !ended.Has(s.ID) && (!s.Accounts || s.Blocks+s.Archived != uint64(s.Height) || !s.Executed && s.Archived == 0)
	}
	if r.From != 0 || r.Height == 0 || slices.ContainsFunc(r.Shards, partial) {
		p.t.Fatalf("verify covered only this of %v: %+v", p, r)
	}
	return r
}

func (p *process) balance(account common.Address) *big.Int {
	p.t.Helper()
	return ask[*hexutil.Big](p, "eth_getBalance", account, "latest").ToInt()
}

// count returns how many nodes have logged a text.
func (n *network) count(text string) (nodes int) {
	for _, p := range n.nodes {
		if strings.Contains(p.log(), text) {
			nodes++
		}
	}
	return nodes
}
