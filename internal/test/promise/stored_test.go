package promise

import (
	"context"
	"encoding/json"
	"io"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/node"
)

// facts is what was true when the sample was stored. The sample is the only validator of three shards,
// stopped in its third epoch, just after a cross-shard transfer whose bundle it still held.
type facts struct {
	Transfer, Block common.Hash
	Receiver        common.Address
	Balance         *big.Int
	// Waiting is a transfer of dev account 3 with nonce 1, which the node had taken.
	Waiting common.Hash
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

func read(t *testing.T, name string) []byte {
	return must[[]byte](t)(os.ReadFile(filepath.Join("testdata/v1", name)))
}

func unpackHome(t *testing.T) string {
	dir := t.TempDir()
	must[[]byte](t)(exec.Command("tar", "xzf", "testdata/v1/home.tar.gz", "-C", dir).Output())
	return dir
}

var anyPorts = node.Options{Settings: map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0"}, Log: io.Discard}

func TestVersion1OpensAndCarriesOn(t *testing.T) {
	var was facts
	if err := json.Unmarshal(read(t, "facts.json"), &was); err != nil {
		t.Fatal(err)
	}
	n := must[*node.Node](t)(node.Start(unpackHome(t), anyPorts))
	defer func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	}()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	eth := must[*ethclient.Client](t)(ethclient.DialContext(ctx, n.URL()))
	defer eth.Close()

	if receipt, err := eth.TransactionReceipt(ctx, was.Transfer); err != nil || receipt.BlockHash != was.Block {
		t.Fatalf("the old receipt is %+v, %v", receipt, err)
	}

	// Filling the gap in its sender's nonces makes the waiting transfer final, in a new block.
	rules := transfer.Rules{ChainID: 1337, BaseFee: 1_000_000_000}
	gap := rules.Sign(preset.DevKey(3), 0, preset.DevAddress(4), coin.Wei(1), nil)
	if err := eth.Client().CallContext(ctx, nil, "eth_sendRawTransaction", "0x"+common.Bytes2Hex(gap)); err != nil {
		t.Fatal(err)
	}
	for _, err := eth.TransactionReceipt(ctx, was.Waiting); err != nil; _, err = eth.TransactionReceipt(ctx, was.Waiting) {
		select {
		case <-ctx.Done():
			t.Fatalf("the transfer that was waiting is lost: %v", err)
		case <-time.After(50 * time.Millisecond):
		}
	}

	light := must[*client.Client](t)(client.Dial(ctx, n.URL(), client.Config{Genesis: read(t, "genesis.json"), State: read(t, "client.state"), AcceptExpired: true}))
	defer light.Close()
	if account, err := light.Account(ctx, was.Receiver); err != nil || account.Balance.Cmp(was.Balance) != 0 {
		t.Errorf("the light client proves %+v, %v; the balance was %v", account, err, was.Balance)
	}
	if proved, err := light.Transfer(ctx, was.Transfer); err != nil || proved.Block.Hash != was.Block {
		t.Errorf("the light client proves the old transfer as %+v, %v", proved, err)
	}
}

func TestAHomeOfANewerFormatIsRefusedByName(t *testing.T) {
	home := unpackHome(t)
	newer := strings.Replace(string(read(t, "genesis.json")), `"format": 1`, `"format": 99, "novelty": 1`, 1)
	if err := os.WriteFile(filepath.Join(home, "genesis.json"), []byte(newer), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := node.Start(home, anyPorts); err == nil || !strings.Contains(err.Error(), "install a newer dbscp") {
		t.Errorf("starting it gives %v", err)
	}
}
