// Command peer measures signed Ethereum transfers on a local CometBFT network.
package main

import (
	"crypto/ecdsa"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"syscall"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/mempool"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
)

const (
	genesisBalance = 1e19
	tipPerGas      = 1e9
	window         = 10000 // most transfers submitted but not yet committed
	probes         = 100   // transfers in the latency phase
)

var dir string // holds every node's home; removed on exit

func main() {
	n := flag.Int("validators", 4, "number of validators")
	count := flag.Int("transfers", 60000, "transfers in the throughput phase")
	accounts := flag.Int("accounts", 10000, "funded accounts")
	timeout := flag.Duration("timeout", 5*time.Minute, "fail if the run takes longer")
	flag.Parse()
	if *n < 1 || *count < 1 || *accounts < 1 {
		fail("-validators, -transfers and -accounts must be positive")
	}
	dir = get(os.MkdirTemp("", "peer"))
	defer func() { _ = os.RemoveAll(dir) }()
	time.AfterFunc(*timeout, func() { fail("timed out") })

	w := newWorkload(*accounts, *count+probes)
	vals := startCluster(dir, *n, w.addrs)
	home := func(tx int) int { return tx % *accounts % *n } // a sender always uses the same node

	// Throughput, until every node has committed and indexed everything.
	runtime.GC()
	start, startCPU := time.Now(), cpuTime()
	var wg sync.WaitGroup
	for k, v := range vals {
		wg.Go(func() {
			for i := range *count {
				if home(i) == k {
					v.waitCommitted(i + 1 - window) // back-pressure
					v.submit(w.txs[i])
				}
			}
			v.waitCommitted(*count)
			last := v.lastTx()
			poll(func() bool { return v.indexed(last) })
		})
	}
	wg.Wait()
	wall, cpu := time.Since(start), cpuTime()-startCPU

	// Latency, one transfer at a time.
	var latencies []time.Duration
	for i := *count; i < len(w.txs); i++ {
		v, start := vals[home(i)], time.Now()
		v.submit(w.txs[i])
		v.waitCommitted(i + 1)
		latencies = append(latencies, time.Since(start))
	}
	slices.Sort(latencies)

	for _, v := range vals {
		poll(func() bool { return v.indexed(w.txs[len(w.txs)-1]) })
	}
	peakRSS := usage().Maxrss
	if runtime.GOOS != "darwin" {
		peakRSS *= 1024
	}
	for _, v := range slices.Backward(vals) { // dialers first, so that none redials
		must(v.Stop())
	}
	for _, v := range vals {
		w.verify(v)
		must(v.indexDB.Close())
		must(v.app.db.Close())
	}

	must(json.NewEncoder(os.Stdout).Encode(struct {
		Peer       string  `json:"peer"`
		Version    string  `json:"version"`
		Validators int     `json:"validators"`
		Transfers  int     `json:"transfers"`
		PerSecond  float64 `json:"transfers_per_second"`
		CPU        float64 `json:"cpu_us_per_transfer"`
		P50        float64 `json:"latency_ms_p50"`
		P99        float64 `json:"latency_ms_p99"`
		Disk       int64   `json:"disk_bytes_per_transfer_per_node"`
		RSS        int64   `json:"peak_rss_mb"`
	}{
		"cometbft", peerVersion(), *n, *count,
		math.Round(float64(*count) / wall.Seconds()),
		round(cpu.Seconds() * 1e6 / float64(*count)),
		round(latencies[probes*50/100-1].Seconds() * 1e3),
		round(latencies[probes*99/100-1].Seconds() * 1e3),
		allocated(dir) / int64(len(w.txs)**n),
		peakRSS >> 20,
	}))
}

// workload is a fixed list of signed transfers and the state they must lead to.
type workload struct {
	addrs            []common.Address
	txs              [][]byte
	nonces, balances []uint64
}

func newWorkload(accounts, count int) *workload {
	w := &workload{make([]common.Address, accounts), make([][]byte, count), make([]uint64, accounts), make([]uint64, accounts)}
	keys := make([]*ecdsa.PrivateKey, accounts)
	parallel(accounts, func(i int) {
		keys[i] = get(crypto.ToECDSA(crypto.Keccak256(fmt.Append(nil, "account ", i))))
		w.addrs[i], w.balances[i] = crypto.PubkeyToAddress(keys[i].PublicKey), genesisBalance
	})
	rng := rand.New(rand.NewPCG(1, 2))
	recipients, values := make([]int, count), make([]int64, count)
	for i := range count {
		from, to, value := i%accounts, rng.IntN(accounts), 1+rng.Int64N(1e12)
		recipients[i], values[i] = to, value
		w.nonces[from]++
		w.balances[from] -= uint64(value) + transferGas*(baseFee+tipPerGas)
		w.balances[to] += uint64(value)
	}
	parallel(count, func(i int) {
		w.txs[i] = get(types.MustSignNewTx(keys[i%accounts], signer, &types.DynamicFeeTx{
			ChainID: signer.ChainID(), Nonce: uint64(i / accounts), To: &w.addrs[recipients[i]], Value: big.NewInt(values[i]),
			Gas: transferGas, GasTipCap: big.NewInt(tipPerGas), GasFeeCap: big.NewInt(2*baseFee + tipPerGas),
		}).MarshalBinary())
	})
	return w
}

// verify checks a node's stored accounts, its index and its count of sender recoveries.
func (w *workload) verify(v *validator) {
	for i, addr := range w.addrs {
		b := get(v.app.db.Get(addr[:]))
		if len(b) < 8 || binary.BigEndian.Uint64(b) != w.nonces[i] ||
			new(big.Int).SetBytes(b[8:]).Cmp(new(big.Int).SetUint64(w.balances[i])) != 0 {
			fail("wrong nonce or balance for", addr)
		}
	}
	for i, tx := range w.txs {
		if !v.indexed(tx) {
			fail("not indexed: transfer", i)
		}
	}
	if got := v.app.recoveries.Load(); got != int64(len(w.txs)) {
		fail(got, "sender recoveries for", len(w.txs), "transfers")
	}
}

// submit puts a transaction into the node's mempool and waits for its verdict.
func (v *validator) submit(tx []byte) {
	code := make(chan uint32, 1)
	must(v.Mempool().CheckTx(tx, func(res *abci.ResponseCheckTx) { code <- res.Code }, mempool.TxInfo{}))
	if <-code != abci.CodeTypeOK {
		fail("transfer rejected")
	}
}

func (v *validator) waitCommitted(transfers int) {
	for v.app.committed.Load() < int64(transfers) {
		<-v.app.wake
	}
}

func (v *validator) lastTx() []byte {
	v.app.mu.Lock()
	defer v.app.mu.Unlock()
	return v.app.lastTx
}

func allocated(dir string) (bytes int64) {
	must(filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			bytes += info.Sys().(*syscall.Stat_t).Blocks * 512
		}
		return err
	}))
	return bytes
}

// peerVersion is the module version; CometBFT's own version constant lags behind it.
func peerVersion() string {
	info, _ := debug.ReadBuildInfo()
	i := slices.IndexFunc(info.Deps, func(m *debug.Module) bool { return m.Path == "github.com/cometbft/cometbft" })
	return info.Deps[i].Version
}

func usage() (u syscall.Rusage) {
	must(syscall.Getrusage(syscall.RUSAGE_SELF, &u))
	return u
}

func cpuTime() time.Duration {
	u := usage()
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

func round(x float64) float64 { return math.Round(x*10) / 10 }

func poll(done func() bool) {
	for !done() {
		time.Sleep(time.Millisecond)
	}
}

func get[T any](v T, err error) T {
	must(err)
	return v
}

func must(err error) {
	if err != nil {
		fail(err)
	}
}

func fail(why ...any) {
	fmt.Fprintln(os.Stderr, append([]any{"peer:"}, why...)...)
	_ = os.RemoveAll(dir)
	os.Exit(1)
}
