package query_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/rpc"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/audit"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

var carolKey = chaintest.Account(shards, 0, 1)

// startSealing starts a network with short epochs, in which validator i stores shard i mod 2.
func startSealing(t testing.TB, history string) *network {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return &network{t: t, ctx: ctx, nonces: map[*ecdsa.PrivateKey]uint64{}, Network: devnet.ForTest(t, devnet.Options{
		Shards: shards, Validators: validators, FullNodes: 1, MinStorers: 2, EpochTime: time.Second, History: history,
		Edit: func(g *hashchain.Genesis) {
			g.Params.Lambda, g.Params.RoundTime, g.Params.CollectTime, g.Params.MaxClockSkew, g.Params.Term = 50, 300, 50, 250, 1000
			for _, key := range []*ecdsa.PrivateKey{aliceKey, bobKey, carolKey} {
				g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: chaintest.Address(key), Balance: coin.Coins(1000)})
			}
		},
	})}
}

// setHistory edits the settings of nodes as an operator would, and restarts them.
func (n *network) setHistory(from, to string, nodes ...int) {
	n.t.Helper()
	for _, i := range nodes {
		path := devnet.HomeOf(n.Dir, i).Path(home.ConfigFile)
		text := bytes.Replace(must(os.ReadFile(path)), fmt.Appendf(nil, "history = %q", from), fmt.Appendf(nil, "history = %q", to), 1)
		if err := errors.Join(os.WriteFile(path, text, 0o600), n.Restart(i)); err != nil {
			n.t.Fatal(err)
		}
	}
}

// holds waits until a node has all the blocks with a transfer or a credit of the shards that it stores, or none.
func (n *network) holds(node int, all bool) {
	n.t.Helper()
	if err := n.Nodes[node].Loop.Until(n.ctx, func(e *engine.Engine) bool {
		for _, stored := range e.Report().Shards {
			for h := range e.State().Shelves[stored.ID].Data {
				if _, err := e.Store().TxBlock(stored.ID, h+1); (err == nil) != all || len(e.State().Tips[stored.ID].Inbox) > 0 {
					return false
				}
			}
		}
		return e.Report().Live && !e.Report().Syncing
	}); err != nil {
		n.t.Fatalf("waiting until it is %v that node %d has its blocks: %v", all, node, err)
	}
}

// call is a JSON-RPC method and its parameters.
type call []any

// answer asks again while storers are away, as the error says to.
func (n *network) answer(node int, c call) string {
	n.t.Helper()
	client := must(rpc.Dial(n.Nodes[node].URL()))
	defer client.Close()
	for {
		var result json.RawMessage
		err := client.CallContext(n.ctx, &result, c[0].(string), c[1:]...)
		if err == nil {
			return string(result)
		}
		if !strings.HasPrefix(err.Error(), query.ErrUnavailable.Error()) {
			n.t.Fatalf("%v at node %d: %v", c, node, err)
		}
		must(n.Nodes[node].Query.ViewAbove(n.ctx, n.view().Height()))
	}
}

// questions makes some history, and returns a question of every kind about it.
func (n *network) questions() (calls []call) {
	var hashes []common.Hash
	for range 2 {
		hashes = append(hashes, n.send(aliceKey, bob, 1, []byte("memo")), n.send(aliceKey, alice, 2, nil), n.send(bobKey, alice, 3, nil))
		n.final(hashes[len(hashes)-1])
	}
	hashes = append(hashes, n.refund(aliceKey))
	for _, hash := range hashes {
		f := n.final(hash)
		block := hexutil.Uint64(f.Block.Height)
		calls = append(calls,
			call{"eth_getTransactionReceipt", hash}, call{"eth_getTransactionByHash", hash}, call{"dbscp_getTransfer", hash},
			call{"dbscp_getTransactionProof", hash}, call{"dbscp_getRelayProof", hash}, call{"dbscp_getTxBlock", f.HashBlock.Shard, f.Block.Height},
			call{"eth_getBlockByNumber", block, true}, call{"eth_getBlockReceipts", block}, call{"eth_feeHistory", 1, block, []int{50}},
			call{"dbscp_getAccounts", []common.Address{alice, bob}, f.Block.Height}, call{"eth_getBalance", bob, block - 1})
	}
	n.until(func(v *query.View) bool {
		return !slices.ContainsFunc(v.State.Tips, func(tip hashchain.Tip) bool { return len(tip.Inbox) > 0 })
	})
	return append(calls, call{"dbscp_getHistory", alice}, call{"dbscp_getHistory", bob, map[string]int{"limit": 2}}, call{"eth_getTransactionReceipt", common.Hash{1}})
}

func (n *network) audit(node int) (report *audit.Report) {
	n.t.Helper()
	if err := errors.Join(n.Stop(node), devnet.HomeOf(n.Dir, node).ReadChains(nil, func(s *store.Store, g *hashchain.Genesis) (err error) {
		report, err = audit.Run(n.ctx, s, g, func(int, int) {})
		return err
	})); err != nil {
		n.t.Fatal(err)
	}
	return report
}

// checkSlowKeepers has more queries wait for a pruned block than may read at once.
func (n *network) checkSlowKeepers(pruned *hashchain.HashBlock) {
	a, turns := n.asker(honest), make(chan struct{}, query.MaxReading+1)
	release := a.service.Clog()
	var waiting errgroup.Group
	for range query.MaxReading + 1 {
		waiting.Go(func() error {
			_, err := query.Read(a.View, n.ctx, func(chains *store.Store) (any, error) {
				turns <- struct{}{}
				return chains.TxBlock(pruned.Shard, pruned.Height)
			})
			return err
		})
	}
	for range query.MaxReading + 1 {
		select {
		case <-turns:
		case <-n.ctx.Done():
			n.t.Fatal("queries that wait for keepers hold up the next")
		}
	}
	release()
	if err := waiting.Wait(); err != nil {
		n.t.Errorf("once the keepers answer: %v", err)
	}
}

func TestEveryNodePrunesAndAnswersAsBefore(t *testing.T) {
	t.Parallel()
	n := startSealing(t, home.AllHistory)
	calls, before := n.questions(), map[int]string{}
	for i, c := range calls {
		before[i] = n.answer(validators, c)
	}
	n.setHistory(home.AllHistory, home.RecentHistory, 0, 1, 2, 3, validators)
	// The state after this transfer stays recent, while the block that credits it is pruned.
	stranger := chaintest.Address(chaintest.Account(shards, 1, 1))
	late := n.final(n.send(carolKey, stranger, 5, nil))
	for node := range validators {
		n.holds(node, false)
	}

	for _, node := range []int{validators, 0} {
		for i, c := range calls {
			if got := n.answer(node, c); got != before[i] {
				t.Errorf("%v at node %d is now\n%s\nand was\n%s", c, node, got, before[i])
			}
		}
	}
	if got := must(n.view().Accounts(n.ctx, late.Block.Height, stranger))[0]; got.Balance != coin.Wei(5) || got.InFlight != coin.Wei(5) {
		t.Errorf("an account with a relay in flight was %+v", got)
	}

	alone := n.asker(func(context.Context, int, []byte) ([]byte, error) { return nil, errors.New("no storer answers") })
	if b, err := alone.TxBlock(n.ctx, late.Block.Height, late.HashBlock); err != nil || b.Transactions[0].Hash != late.Hash {
		t.Errorf("a block from the keepers alone: %v", err)
	}

	n.checkSlowKeepers(late.HashBlock)

	var checked struct {
		Shards []struct {
			Height, Sealed  shard.Height
			Margin, Checked int
		}
	}
	if err := json.Unmarshal([]byte(n.answer(validators, call{"dbscp_checkArchive"})), &checked); err != nil || len(checked.Shards) != shards-1 {
		t.Fatalf("the check gives %+v: %v", checked, err)
	}
	for id, s := range checked.Shards {
		if s.Height == 0 || s.Sealed != s.Height || s.Checked == 0 || s.Margin < 232-128 {
			t.Errorf("the check of shard %d gives %+v", id, s)
		}
	}

	if s := n.audit(0).Shards[0]; s.Archived == 0 || s.Transactions > 0 || !s.Accounts {
		t.Errorf("the audit of a pruned home covers %+v", s)
	}
	n.setHistory(home.RecentHistory, home.AllHistory, 0)
	n.holds(0, true)
	if s := n.audit(0).Shards[0]; s.Archived > 0 || !s.Executed {
		t.Errorf("once it has taken its blocks back, the audit covers %+v", s)
	}
}

// cpuTime is that of all the nodes, which share the process.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkAReceiptFromTheArchive asks a node that stores no shard, by HTTP, with every node's caches emptied first.
func BenchmarkAReceiptFromTheArchive(b *testing.B) {
	const batches = 8
	n := startSealing(b, home.RecentHistory)
	rules := txchain.Rules(&n.Genesis.Params)
	var hashes []common.Hash
	for range batches {
		raws := make([][]byte, query.MaxTransactions)
		for i := range raws {
			raws[i] = rules.Sign(aliceKey, uint64(len(hashes)), bob, coin.Wei(1), nil)
			hashes = append(hashes, crypto.Keccak256Hash(raws[i]))
		}
		n.submit(raws...)
		n.final(hashes[len(hashes)-1])
	}
	for node := range validators {
		n.holds(node, false)
	}
	var times []time.Duration
	used := cpuTime(b)
	for b.Loop() {
		for _, node := range n.Nodes {
			node.Query.Forget()
		}
		began := time.Now()
		if n.answer(validators, call{"eth_getTransactionReceipt", hashes[rand.N(len(hashes))]}) == "null" {
			b.Fatal("no receipt")
		}
		times = append(times, time.Since(began))
	}
	b.ReportMetric((cpuTime(b)-used).Seconds()*1000/float64(len(times)), "cpu-ms/op")
	slices.Sort(times)
	b.ReportMetric(times[0].Seconds()*1000, "least-ms")
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "p99-ms")
}
