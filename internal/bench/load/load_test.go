package load

import (
	"bytes"
	"crypto/ecdsa"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

const sendMethod = "dbscp_sendRawTransactions"

// front stands before a node. Its function gets each call, and the means to have the node answer it.
func front(t *testing.T, url string, handle func(call string, forward func() []byte) []byte) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		call, _ := io.ReadAll(r.Body)
		answer := handle(string(call), func() []byte {
			response, err := http.Post(url, "application/json", bytes.NewReader(call))
			if err != nil {
				return nil
			}
			defer func() { _ = response.Body.Close() }()
			answer, _ := io.ReadAll(response.Body)
			return answer
		})
		if answer == nil || r.Method != http.MethodPost {
			w.WriteHeader(http.StatusBadGateway)
		}
		_, _ = w.Write(answer)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// run sets loading once the accounts are funded.
func run(t *testing.T, p pace, config Config, loading *atomic.Bool) *Result {
	t.Helper()
	r, err := p.measure(t.Context(), config, func(stage string, _, _ int) {
		if loading != nil && stage != "funding" {
			loading.Store(true)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestARunningNetwork(t *testing.T) {
	funder := newAccount()
	network := devnet.ForTest(t, devnet.Options{Validators: 2, Shards: 3, MinStorers: 1, Edit: func(g *hashchain.Genesis) {
		g.Accounts = []hashchain.GenesisAccount{{Address: funder.address, Balance: coin.Coins(1)}} // and no dev account
	}})
	first, second := network.Nodes[0].URL(), network.Nodes[1].URL()
	short := func(urls ...string) Config {
		return Config{URLs: urls, Rate: 200, Duration: time.Second / 4, Accounts: 8, Funder: funder.key}
	}
	whole := func(t *testing.T, r *Result) {
		t.Helper()
		if r.Transfers != 50 || r.Skipped != 0 || r.Failure() != nil {
			t.Errorf("%d transfers, %d skipped: %v", r.Transfers, r.Skipped, r.Failure())
		}
	}
	test := func(name string, test func(*testing.T)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t)
		})
	}

	test("is measured, with each node's usage", func(t *testing.T) {
		r, out := run(t, defaultPace, short(first, "ws"+strings.TrimPrefix(second, "http"), "http://user:secret@127.0.0.1:1"), nil), t.TempDir()
		whole(t, r)
		if r.P50 <= 0 || r.P99 < r.P50 || r.PerSecond <= 0 || r.PerSecond > r.Rate || len(r.Nodes) != 2 || len(r.Unreachable) != 1 {
			t.Errorf("%+v", r)
		}
		for _, n := range r.Nodes {
			if !n.Audited || n.CPUSeconds == nil || n.Disk == nil || *n.Disk == 0 || n.Error != "" {
				t.Errorf("%+v", n)
			}
		}
		if err := r.Report().Write(out); err != nil {
			t.Fatal(err)
		}
		if page, _ := os.ReadFile(filepath.Join(out, "load.html")); !bytes.Contains(page, []byte("did not answer")) || bytes.Contains(page, []byte("secret")) {
			t.Error("the page must name the node that did not answer, and not its password")
		}
	})

	t.Run("is shared by runs that race for one nonce, and each pays once", func(t *testing.T) {
		const runs = 3
		var asked, all sync.WaitGroup
		asked.Add(runs)
		for i := range runs {
			together := sync.OnceFunc(func() { asked.Done(); asked.Wait() })
			url := front(t, network.Nodes[i%2].URL(), func(call string, forward func() []byte) []byte {
				answer := forward()
				if strings.Contains(call, "eth_getTransactionCount") {
					together()
				}
				return answer
			})
			all.Go(func() {
				if r, err := Measure(t.Context(), short(url), func(string, int, int) {}); err != nil {
					t.Error(err)
				} else {
					whole(t, r)
				}
			})
		}
		all.Wait()
		var nonce string
		if err := connect(t, first).Nodes[0].Call(t.Context(), &nonce, "eth_getTransactionCount", funder.address, "pending"); err != nil || nonce != "0x3" {
			t.Errorf("the funder's nonce is %s: %v", nonce, err)
		}
	})

	test("that holds transfers up is sent the rest all the same, and is charged the wait", func(t *testing.T) {
		var loading atomic.Bool
		var held atomic.Int64
		release, config := make(chan struct{}), short()
		config.URLs = []string{front(t, first, func(call string, forward func() []byte) []byte {
			if loading.Load() && strings.Contains(call, sendMethod) {
				if held.Add(int64(strings.Count(call, `"0x`))) == 50 {
					close(release)
				}
				<-release
			}
			return forward()
		})}
		r := run(t, defaultPace, config, &loading)
		if whole(t, r); r.P50 < 120 || r.Worst < 245 {
			t.Errorf("none was final before the last was due, and yet the median took %v ms and the worst %v", r.P50, r.Worst)
		}
	})

	test("that loses a node, with transfers that it had taken, is loaded through the others", func(t *testing.T) {
		var loading, gone atomic.Bool
		hasty := defaultPace
		hasty.resend = time.Second / 2
		r := run(t, hasty, short(first, front(t, second, func(call string, forward func() []byte) []byte {
			switch {
			case gone.Load():
				return nil
			case loading.Load() && strings.Contains(call, sendMethod):
				gone.Store(true)
				return swallow(call)
			}
			return forward()
		})), &loading)
		if whole(t, r); r.Repeated == 0 || !r.Nodes[0].Audited || r.Nodes[1].Audited || r.Nodes[1].Disk != nil || r.Nodes[1].Error == "" {
			t.Errorf("%d were repeated, and the nodes are %+v", r.Repeated, r.Nodes)
		}
	})

	test("whose first node is stuck is funded through another", func(t *testing.T) {
		stuck := front(t, first, func(call string, forward func() []byte) []byte {
			if strings.Contains(call, "eth_blockNumber") {
				return []byte(`{"jsonrpc":"2.0","id":1,"result":"0x0"}`)
			}
			return forward()
		})
		config := short(stuck, second)
		connected, err := bulk.Connect(t.Context(), config.URLs)
		if err != nil {
			t.Fatal(err)
		}
		defer connected.Close()
		if err := newNetwork(connected, defaultPace).fund(t.Context(), newPlan(config, 2), func(string, int, int) {}); err != nil {
			t.Error(err)
		}
	})

	test("that makes nothing final has the rest skipped, and fails", func(t *testing.T) {
		config, impatient := short(front(t, first, func(call string, forward func() []byte) []byte {
			if strings.Contains(call, sendMethod) {
				return swallow(call)
			}
			return forward()
		})), defaultPace
		impatient.backlog, impatient.patience = 20, time.Second/10
		net := newNetwork(connect(t, config.URLs[0]), impatient)
		sent, err := net.send(t.Context(), newPlan(config, 1), func(string, int, int) {})
		if err != nil {
			t.Fatal(err)
		}
		r := newResult(config, net, sent)
		if r.Transfers != 0 || r.Unfinished != 20 || r.Skipped != 30 || r.P50 < 100 || r.Failure() == nil || !strings.Contains(strings.Join(r.Warnings(), ""), "30 transfers were skipped") {
			t.Errorf("%+v", r)
		}
		if err := r.Report().Write(t.TempDir()); err != nil {
			t.Error(err)
		}
	})

	test("in which one node is wrong by a wei fails the audit", func(t *testing.T) {
		firstBalance := regexp.MustCompile(`(?s)^(.*?"balance":"\d*)(\d)"`)
		liar := front(t, second, func(_ string, forward func() []byte) []byte {
			answer := forward()
			if at := firstBalance.FindSubmatchIndex(answer); at != nil {
				answer[at[4]] ^= 1
			}
			return answer
		})
		if r := run(t, defaultPace, short(first, liar), nil); r.Mismatches != 1 || r.Examples[0].Node != liar || r.Failure() == nil {
			t.Errorf("%d mismatches: %+v", r.Mismatches, r.Examples)
		}
	})

	test("without coins for the run says how to give some", func(t *testing.T) {
		for key, want := range map[*ecdsa.PrivateKey]string{nil: "give --keystore", preset.DevKey(0): "has 0: send it more"} {
			config := short(first)
			config.Funder = key
			if _, err := Measure(t.Context(), config, func(string, int, int) {}); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("want %q, got %v", want, err)
			}
		}
	})
}

func connect(t *testing.T, url string) *bulk.Network {
	connected, err := bulk.Connect(t.Context(), []string{url})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(connected.Close)
	return connected
}

// swallow answers that all of a call's transfers were taken.
func swallow(call string) []byte {
	verdicts := strings.TrimSuffix(strings.Repeat("{},", strings.Count(call, `"0x`)), ",")
	return []byte(`{"jsonrpc":"2.0","id":1,"result":[` + verdicts + `]}`)
}

func TestNoAccountIsDealtMoreThanItIsFundedFor(t *testing.T) {
	for _, c := range []struct{ transfers, accounts, nodes, batch int }{{1, 256, 16, 1}, {100, 7, 3, 1}, {1000, 5, 4, 333}, {17, 2, 16, 5}} {
		p := newPlan(Config{Rate: float64(c.transfers), Duration: time.Second, Accounts: c.accounts}, c.nodes)
		sends, lanes := map[*account]int{}, map[*account]int{}
		for left := c.transfers; left > 0; {
			lane, payments := p.deal(min(left, c.batch))
			for _, payment := range payments {
				from := payment.from
				if sends[from]++; sends[from] > p.each || from == payment.to || sends[from] > 1 && lanes[from] != lane {
					t.Fatalf("%+v: an account makes transfer %d of %d by lane %d", c, sends[from], p.each, lane)
				}
				lanes[from] = lane
			}
			left -= len(payments)
		}
	}
}

func TestAGeneratorThatSignsLateSaysSo(t *testing.T) {
	for late, keptUp := range map[int]bool{0: true, 1: true, 2: false} {
		now, sent := time.Now(), &tally{latencies: make([]time.Duration, 100), wallClock: time.Second}
		for range late {
			sent.ready([]*payment{{due: now.Add(-2 * maxLateness)}, {due: now}}, now)
		}
		r := newResult(Config{Duration: time.Second}, newNetwork(new(bulk.Network), defaultPace), sent)
		if r.Generator.KeptUp != keptUp || r.Generator.Late != late || (len(r.Warnings()) == 0) != keptUp {
			t.Errorf("with %d late: %+v, %q", late, r.Generator, r.Warnings())
		}
	}
}
