package client_test

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func wantError(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("the error is %v, want %v", err, target)
	}
}

func wantText(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("the error is %v, want one with %q", err, text)
	}
}

func TestABalanceIncludesItsRelaysBeforeAndAfterDelivery(t *testing.T) {
	n := startNode(t)
	n.CloseEpoch()
	hash := n.pay(5, bob)
	c := n.synced(t, client.Config{})
	for _, inFlight := range []uint64{5, 0} {
		a, err := c.Account(t.Context(), bob)
		if err != nil || a.Balance.Cmp(coin.Coins(5).Big()) != 0 || a.InFlight.Cmp(coin.Coins(inFlight).Big()) != 0 || a.Shard != 1 || a.Head.Hash != n.State.HeadHash() {
			t.Fatalf("with %d coins in flight: %+v, %v", inFlight, a, err)
		}
		if tr, err := c.Transfer(t.Context(), hash); err != nil || tr.Delivered != (inFlight == 0) {
			t.Fatalf("with %d coins in flight: %+v, %v", inFlight, tr, err)
		}
		n.Commit()
	}
	if a, err := c.Account(t.Context(), chaintest.Address(alice)); err != nil || a.Nonce != 2 {
		t.Fatalf("the sender is %+v, %v", a, err)
	}
	if a, err := c.Account(t.Context(), carol); err != nil || a.Balance.Sign() != 0 {
		t.Fatalf("an unused account is %+v, %v", a, err)
	}
}

func TestTransfersOfEveryAgeAreProvedFromEveryRoot(t *testing.T) {
	n := startNode(t)
	type payment struct {
		to      common.Address
		toShard int
		block   epoch.Height
	}
	payments := map[common.Hash]payment{}
	for _, p := range []payment{{to: bob, toShard: 1}, {to: carol}, {to: epoch.StakingAddress, toShard: 2}, {to: bob, toShard: 1}} {
		if len(payments) > 0 {
			n.CloseEpoch()
		}
		hash := n.pay(1, p.to)
		payments[hash] = payment{p.to, p.toShard, n.State.Head.Height}
	}
	n.Commit()
	for name, config := range map[string]client.Config{
		"genesis": {}, "checkpoint": {Checkpoint: n.checkpoint()}, "state": {State: n.synced(t, client.Config{}).Save()},
	} {
		c := n.synced(t, config)
		for hash, want := range payments {
			got, err := c.Transfer(t.Context(), hash)
			if err != nil || got.From != chaintest.Address(alice) || got.To != want.to || got.ToShard != want.toShard || !got.Delivered ||
				got.Block.Hash != n.Finals[want.block-1].Block.Hash() || got.Value.Cmp(coin.Coins(1).Big()) != 0 || string(got.Data) != "rent" {
				t.Errorf("from the %s, %+v is %+v, %v", name, want, got, err)
			}
		}
	}
}

func TestATransactionWithNoProofIsNotFound(t *testing.T) {
	n := startNode(t)
	n.Commit()
	_, err := n.synced(t, client.Config{}).Transfer(t.Context(), common.Hash{1})
	wantError(t, err, client.ErrNotFound)
}

func TestItLeapsAcrossNewKeysAndStakes(t *testing.T) {
	n := startNode(t)
	n.Commit(n.Transfer(chaintest.Operator(0), epoch.StakingAddress, coin.Coins(5000), epoch.EncodeOperation(&epoch.Deposit{})))
	body := n.Body()
	body.Requests = []*epoch.Request{n.Renew(1)}
	n.Finalise(body)
	for range 3 {
		n.CloseEpoch()
	}
	n.Commit()
	if head, err := n.synced(t, client.Config{}).Sync(t.Context()); err != nil || head.Hash != n.State.HeadHash() {
		t.Fatalf("the head is %v, %v", head, err)
	}
}

func TestOneClientServesManyGoroutines(t *testing.T) {
	n := startNode(t)
	n.CloseEpoch()
	n.pay(5, bob)
	c, err := n.dial(t, client.Config{})
	if err != nil {
		t.Fatal(err)
	}
	var asking sync.WaitGroup
	for range 4 {
		asking.Go(func() {
			if a, err := c.Account(t.Context(), bob); err != nil || a.Balance.Cmp(coin.Coins(5).Big()) != 0 || len(c.Save()) == 0 {
				t.Errorf("%+v, %v", a, err)
			}
		})
	}
	asking.Wait()
}

func TestAnotherNetworksGenesisIsRefused(t *testing.T) {
	n := startNode(t)
	n.CloseEpoch()
	n.Commit()
	checkpoint := n.checkpoint()
	n.Genesis.Params.WithdrawalEpochs++
	c, err := n.dial(t, client.Config{})
	if err != nil {
		t.Fatal(err)
	}
	_, err = c.Sync(t.Context())
	wantText(t, err, "check that the genesis file is this network's")
	_, err = n.dial(t, client.Config{Checkpoint: checkpoint})
	wantError(t, err, client.ErrInvalid)
}

func TestAGenesisFileIsReadHoweverItWasSavedAndCheckedFirst(t *testing.T) {
	n := startNode(t)
	text := string(genesisfile.Encode(n.Genesis))
	dial := func(url, genesis string) error {
		c, err := client.Dial(t.Context(), url, client.Config{Genesis: []byte(genesis)})
		if err == nil {
			c.Close()
		}
		return err
	}
	wantError(t, dial(n.url, "\ufeff"+strings.ReplaceAll(text, "\n", "\r\n")), nil)
	_, err := client.Dial(t.Context(), n.url, client.Config{})
	wantText(t, err, "set Config.Genesis")
	wantText(t, dial(n.url, ""), "the genesis file")
	wantText(t, dial(n.url, strings.Replace(text, `"format": 1`, `"format": 99`, 1)), "format 99")
	wantText(t, dial(n.url, strings.Replace(text, `"shards": 3`, `"shards": 1`, 1)), "shards is 1")
	wantText(t, dial("", text), "not a node's URL")
}

func TestAnOversizedAnswerIsRefusedAndARedirectNotFollowed(t *testing.T) {
	n := startNode(t)
	n.Commit()
	for cause, handler := range map[string]http.HandlerFunc{
		"larger than the limit": func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write([]byte(`{"jsonrpc":"2.0","id":1,"result":"0x`))
			for range 33 {
				_, _ = w.Write(bytes.Repeat([]byte("0"), 1<<20))
			}
		},
		"307": func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, n.url, http.StatusTemporaryRedirect) },
	} {
		web := httptest.NewServer(handler)
		defer web.Close()
		c, err := client.Dial(t.Context(), web.URL, client.Config{Genesis: genesisfile.Encode(n.Genesis), Now: n.now})
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		_, err = c.Sync(t.Context())
		wantText(t, err, cause)
	}
}

func TestImportingItPullsInNeitherLibp2pNorBadger(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil || !bytes.Contains(out, []byte("/internal/protocol/proof")) {
		t.Fatalf("go list: %v", err)
	}
	for dependency := range strings.Lines(string(out)) {
		if strings.Contains(dependency, "libp2p") || strings.Contains(dependency, "badger") {
			t.Error("it imports", dependency)
		}
	}
}
