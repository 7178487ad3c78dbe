package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/internal/config/preset"
)

// runningDevnet is "dbscp devnet" at work.
type runningDevnet struct {
	RPC  string
	stop func()
}

func startDevnet(t *testing.T, flags string) *runningDevnet {
	t.Helper()
	ctx, interrupt := context.WithCancel(t.Context())
	printed, stdout := io.Pipe()
	var stderr bytes.Buffer
	ended := make(chan int, 1)
	go func() {
		ended <- run(ctx, strings.Fields("devnet --json --rpc 127.0.0.1:0 "+flags), nil, stdout, &stderr)
		_ = stdout.Close()
	}()
	d := &runningDevnet{stop: sync.OnceFunc(func() {
		interrupt()
		_ = printed.Close()
		if status := <-ended; status != 0 {
			t.Errorf("dbscp devnet %s exited %d: %s", flags, status, &stderr)
		}
	})}
	t.Cleanup(d.stop)
	if err := json.NewDecoder(printed).Decode(d); err != nil {
		t.Fatal(err)
	}
	return d
}

// awaitLoad reads new blocks until they have held some transfers that no dev account sent.
func (d *runningDevnet) awaitLoad(t *testing.T, transfers int) (devNonces [preset.DevAccounts]uint64) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	client, err := ethclient.DialContext(ctx, d.RPC)
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	check(err)
	defer client.Close()
	height, err := client.BlockNumber(ctx)
	check(err)
	for transfers > 0 {
		var block *struct {
			Transactions []struct{ From common.Address }
		}
		if check(client.Client().CallContext(ctx, &block, "eth_getBlockByNumber", hexutil.Uint64(height+1), true)); block == nil {
			time.Sleep(50 * time.Millisecond)
			continue
		}
		height++
		for _, tx := range block.Transactions {
			if tx.From != preset.DevAddress(preset.DevAccounts-1) {
				transfers--
			}
		}
	}
	for i := range devNonces {
		devNonces[i], err = client.NonceAt(ctx, preset.DevAddress(i), nil)
		check(err)
	}
	return devNonces
}

func TestADevnetUnderLoadServesTheExplorerAndResumes(t *testing.T) {
	dir := "--dir " + t.TempDir()
	first := startDevnet(t, dir+" --validators 1 --shards 3 --load 40")
	response, err := http.Get(first.RPC)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	if kind := response.Header.Get("Content-Type"); !strings.HasPrefix(kind, "text/html") {
		t.Errorf("GET / gave %s, of type %q", response.Status, kind)
	}
	nonces := first.awaitLoad(t, 20)
	first.stop()

	enter(t, "devnet --shards 4", dir).refuses(exitFailure, "was made with --shards 3")
	enter(t, "devnet --rpc 127.0.0.1:0 --full-nodes 1", dir).refuses(exitFailure, "was made with --full-nodes 0")
	if again := startDevnet(t, dir+" --load 40").awaitLoad(t, 20); again != nonces || nonces[0] != 0 {
		t.Errorf("the dev accounts' nonces were %v after one run, and %v after two", nonces, again)
	}
}

func TestDevnetRefusesALoadOutOfRange(t *testing.T) {
	enter(t, "devnet --rpc 127.0.0.1:0 --load -1").refuses(exitUsage, "--load is -1: it must be from 0 to 100000")
	enter(t, "devnet --rpc 127.0.0.1:0 --load 100001").refuses(exitUsage, "--load is 100001")
}
