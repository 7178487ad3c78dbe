package nettest

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/load"
	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

var (
	wanValidators = flag.Int("wan.validators", 16, "validators, each in a namespace of its own")
	wanDelay      = flag.Duration("wan.delay", 50*time.Millisecond, "that a packet takes from one to another, one way")
	wanStarts     = flag.Int("wan.starts", 5, "new networks whose first transfer is timed")
	wanRate       = flag.Int("wan.rate", 3000, "transfers a second that are offered for the throughput; 0 times only first transfers")
	wanLogs       = flag.String("wan.logs", "", "folder to keep the nodes' debug logs in")
)

// wan is a new network of the wan preset, whose validators know one seed and have just met.
type wan struct {
	*network
	in    *internet
	nodes []*node
	urls  []string
}

func newWAN(t testing.TB, validators, shards int, delay time.Duration, flags ...string) *wan {
	w := &wan{in: newInternet(t, 2*delay)}
	w.network = newNetwork(t, devnet.Options{Preset: preset.WAN, Validators: validators, Shards: shards})
	hosts := make([]host, validators)
	for i := range hosts {
		hosts[i] = w.in.host()
	}
	for i, h := range hosts {
		w.nodes = append(w.nodes, w.start(i, h, w.address(0, hosts[0]), append(flags, "--rpc", fmt.Sprint("0.0.0.0:", rpcPort))...))
		w.urls = append(w.urls, fmt.Sprintf("http://%s:%d", h.outside, rpcPort))
	}
	for _, node := range w.nodes {
		node.await("all have met", func(s status) bool { return s.Peers == validators-1 })
	}
	return w
}

func TestTheWANPresetMakesTransfersFinalOverLongRoundTrips(t *testing.T) {
	const validators, transfers = 4, 4
	t.Parallel()
	w := newWAN(t, validators, 3, 50*time.Millisecond)
	for i := range transfers {
		t.Logf("a cross-shard transfer was final after %v", w.pay(w.nodes[i], shard.ID(i%2)).Round(time.Millisecond))
	}
	for _, node := range w.nodes {
		node.await("every node has the blocks", func(s status) bool { return s.Height >= transfers })
	}
}

// BenchmarkWAN times the first transfer of several new networks, and then loads the last of them.
func BenchmarkWAN(b *testing.B) {
	const (
		shards        = 4
		lone, loneGap = 15, 2700 * time.Millisecond // longer than a transfer takes, and out of step with the rounds
		loaded        = 10 * time.Second
	)
	level := "info"
	if *wanLogs != "" {
		level = "debug"
	}
	var firsts []time.Duration
	var w *wan
	for i := range *wanStarts {
		w = newWAN(b, *wanValidators, shards, *wanDelay, "--log-level", level)
		firsts = append(firsts, w.pay(w.nodes[(7*i+1)%len(w.nodes)], shard.ID(i%2)).Round(time.Millisecond))
		if i < *wanStarts-1 {
			w.stop(i)
		}
	}
	defer w.stop(*wanStarts - 1)
	b.Logf("the first transfer of each new network: %v", firsts)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(report.Milliseconds(report.Percentile(firsts, 50)), "first-ms")
	if *wanRate == 0 {
		return
	}
	generator := w.in.hostNextDoor()
	b.ReportMetric(w.load(generator, float64(time.Second)/float64(loneGap), lone*loneGap).P50, "lone-ms")
	b.ReportMetric(w.load(generator, 100, loaded).P50, "at-100/s-ms")
	b.ReportMetric(w.load(generator, float64(*wanRate), loaded).PerSecond, "transfers/s")
}

// load runs `dbscp bench load` against every node.
func (w *wan) load(on host, rate float64, duration time.Duration) (r load.Result) {
	var out, log bytes.Buffer
	process := exec.Command(filepath.Join(binDir, "dbscp"), "bench", "load", "--json",
		"--rpc", strings.Join(w.urls, ","), "--rate", fmt.Sprint(rate), "--duration", duration.String())
	process.Stdout, process.Stderr, process.SysProcAttr = &out, &log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	began, carried := time.Now(), meter.ProcessCPU()
	must(w.t, on.do(process.Start))
	if err := process.Wait(); err != nil {
		w.t.Fatalf("%v: %s", err, &log)
	}
	must(w.t, json.Unmarshal(out.Bytes(), &r))
	var cores float64
	for _, n := range r.Nodes {
		if n.CPUCores != nil {
			cores += *n.CPUCores
		}
	}
	machine, _ := os.ReadFile("/proc/loadavg")
	w.t.Logf("%.2f a second offered: %d final at %.2f a second, p50 %.0f ms, p99 %.0f ms; cores: nodes %.2f, generator %.2f, links %.2f; load average %.5s %s",
		rate, r.Transfers, r.PerSecond, r.P50, r.P99, cores, r.Generator.CPUCores, (meter.ProcessCPU()-carried).Seconds()/time.Since(began).Seconds(),
		machine, strings.Join(r.Warnings(), " "))
	return r
}

func (w *wan) stop(start int) {
	for i, node := range w.nodes {
		if node.stop(); *wanLogs != "" {
			must(w.t, os.WriteFile(filepath.Join(*wanLogs, fmt.Sprintf("%d-%d.log", start, i)), []byte(node.log()), 0o644))
		}
	}
}
