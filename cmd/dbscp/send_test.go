package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/internal/tools/wallet"
	"github.com/dbscp/dbscp/shard"
)

// walletNetwork is a devnet of two validators and a full node, which is the one that commands ask.
type walletNetwork struct {
	*devnet.Network
	genesis string
}

const walletFullNode = 2

func (n walletNetwork) run(t *testing.T, args ...string) typed {
	return pipe(t, "", append(args, "--rpc", n.Nodes[walletFullNode].URL())...)
}

func (n walletNetwork) home(node int) home.Home { return devnet.HomeOf(n.Dir, node) }

func (n walletNetwork) await(t *testing.T, reached func(*epoch.Epoch) bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	if err := n.Nodes[walletFullNode].Loop.Until(ctx, func(e *engine.Engine) bool { return reached(e.State().Current) }); err != nil {
		t.Fatal(err)
	}
}

// unusedIn returns an account of a shard that no other tag gives.
func (n walletNetwork) unusedIn(id shard.ID, tag byte) common.Address {
	address := common.Address{tag}
	for n.Genesis.Params.Shards.Of(address) != id {
		address[19]++
	}
	return address
}

func TestWalletCommandsOnADevnet(t *testing.T) {
	network := devnet.ForTest(t, devnet.Options{Validators: 2, FullNodes: 1, EpochTime: 5 * time.Second})
	n := walletNetwork{network, filepath.Join(network.Dir, home.GenesisFile)}
	t.Run("a transfer crosses shards, and every command shows it", n.transfers)
	t.Run("sending all leaves nothing", n.sweep)
	t.Run("the peer port is not taken for the HTTP port", n.wrongPort)
	t.Run("history is paged", n.history)
	t.Run("the beacon's refusal is a failure", n.refusal)
	t.Run("a validator lives its life", n.staking)
	t.Run("an expired root is refused unless it is genesis or accepted", n.expiry)
	t.Run("the manual's examples run", n.manual)
}

func (n walletNetwork) transfers(t *testing.T) {
	shards := n.Genesis.Params.Shards
	from := shards.Of(preset.DevAddress(0))
	other := (from + 1) % shard.ID(shards.Creation())
	to := n.unusedIn(other, 1).Hex()
	sent := decoded[map[string]any](n.run(t, "send", "--dev-account", "0", "--to", to, "--amount", "1.000000000000000001", "--memo", "rent\x1b[2J", "--json"))
	if sent["fromShard"] != float64(from) || sent["toShard"] != float64(other) || sent["block"] == nil {
		t.Fatalf("send printed %v", sent)
	}
	hash := sent["hash"].(string)
	for _, trust := range [][]string{nil, {"--verify", "--genesis", n.genesis}} {
		n.run(t, append([]string{"balance", to, "--json"}, trust...)...).succeeds(
			`"balance":"1000000000000000001"`, fmt.Sprintf(`"shard":%d`, other), fmt.Sprint(`"verified":`, trust != nil))
		n.run(t, append([]string{"tx", hash}, trust...)...).succeeds(
			"1.000000000000000001 coins", "memo rent\ufffd[2J",
			fmt.Sprintf("shard %d debited the sender beacon made it final in block %v,", from, sent["block"]), fmt.Sprint("Z shard ", other))
	}
	n.run(t, "history", to).succeeds(fmt.Sprintf("received 1.000000000000000001 %v %d -> %d %s", preset.DevAddress(0), from, other, hash))

	unknown := common.Hash{1}.Hex()
	n.run(t, "tx", unknown).refuses(exitFailure, "knows no transaction")
	n.run(t, "tx", unknown, "--verify", "--genesis", n.genesis).refuses(exitFailure, "no proof")
	n.run(t, "send", "--dev-account", "0", "--to", to, "--amount", "2000000000").refuses(exitFailure, "insufficient funds")
}

func (n walletNetwork) sweep(t *testing.T) {
	sweep := []string{"send", "--dev-account", "8", "--to", n.unusedIn(0, 3).Hex(), "--amount", "all", "--memo", "the lot"}
	n.run(t, sweep...).succeeds()
	n.run(t, "balance", preset.DevAddress(8).Hex()).succeeds("balance 0 coins")
	n.run(t, sweep...).refuses(exitFailure, "leaves nothing after the fee")
}

func (n walletNetwork) wrongPort(t *testing.T) {
	peers, _ := n.Nodes[0].Ports()
	verify := " --verify --genesis " + n.genesis
	for _, line := range []string{
		"status", "stake settle --dev-account 0", "balance " + preset.DevAddress(0).Hex() + verify, "tx " + common.Hash{1}.Hex() + verify,
	} {
		for _, scheme := range []string{"", "ws://", "https://"} {
			enter(t, line, "--rpc", scheme+peers.String()).refuses(exitFailure, peers.String()+" is a node's port for peers")
		}
		enter(t, line, "--rpc", n.Nodes[0].Addr()).refuses(exitUsage, "--rpc is a multiaddr")
	}
}

func (n walletNetwork) history(t *testing.T) {
	to := n.unusedIn(0, 2).Hex()
	for i := 1; i <= 3; i++ {
		n.run(t, "send", "--dev-account", fmt.Sprint(i), "--to", to, "--amount", fmt.Sprint(i, "wei")).succeeds()
	}
	page := func(want string, flags ...string) *string {
		h := decoded[wallet.History](n.run(t, append([]string{"history", to, "--json"}, flags...)...))
		got := ""
		for _, e := range h.Entries {
			got += e.Value.String()
		}
		if got != want {
			t.Fatalf("%v gave the amounts %q, want %q", flags, got, want)
		}
		return h.Next
	}
	if page("321", "--all") != nil || page("1", "--cursor", *page("32", "--limit", "2")) != nil {
		t.Error("the last page has a cursor")
	}
	n.run(t, "history", to, "--cursor", "!").refuses(exitFailure, "not a cursor")
}

func (n walletNetwork) expiry(t *testing.T) {
	n.await(t, func(e *epoch.Epoch) bool { return uint64(e.Number) > n.Genesis.Params.WithdrawalEpochs })
	history := decoded[wallet.History](n.run(t, "history", preset.DevAddress(0).Hex(), "--json"))
	if len(history.Entries) == 0 {
		t.Fatal("there is no earlier transfer to prove")
	}
	first := history.Entries[0]
	verify := func(flags ...string) typed {
		return n.run(t, append([]string{"tx", first.Hash.Hex(), "--verify", "--genesis", n.genesis}, flags...)...)
	}
	state := filepath.Join(t.TempDir(), "state")
	if r := verify("--state", state).succeeds("status delivered"); !strings.Contains(r.stderr, "erased their old keys") {
		t.Errorf("an old genesis gave no warning: %q", r.stderr)
	}
	verify("--state", state).succeeds("status delivered")

	var block struct{ Hash common.Hash }
	if err := (&endpoint{n.Nodes[0].URL()}).call(t.Context(), &block, "dbscp_getBeaconBlock", 1); err != nil {
		t.Fatal(err)
	}
	verify("--checkpoint", fmt.Sprint("1:", block.Hash)).refuses(exitFailure, "--accept-expired")
	verify("--checkpoint", fmt.Sprint("1:", block.Hash), "--accept-expired").succeeds("status delivered")
	verify("--state", n.genesis).refuses(exitFailure, "not a light client's")
}

func (n walletNetwork) manual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/client.md")
	if err != nil {
		t.Fatal(err)
	}
	example, err := os.ReadFile("../../client/example_test.go")
	if err != nil {
		t.Fatal(err)
	}
	_, code, _ := strings.Cut(string(manual), "```go\n")
	code, _, _ = strings.Cut(code, "```")
	if squeeze := strings.NewReplacer("\t", "").Replace; code == "" || !strings.Contains(squeeze(string(example)), squeeze(code)) {
		t.Error("the manual's Go is not part of the package's example")
	}

	t.Chdir(t.TempDir())
	if err := os.Symlink(n.Dir, "net"); err != nil {
		t.Fatal(err)
	}
	saveText(t, "password.txt", "\ufeffsecret\r\n")
	saveText(t, "key.hex", devKeyHex(9))
	printed := map[string]string{} // the last value of each row
	rows := map[string]string{"ALICE": "address", "HASH": "hash", "CHECKPOINT": "checkpoint", "PEER": "multiaddr"}
	note := func(r typed) {
		for row := range strings.Lines(r.succeeds().stdout) {
			if cells := strings.Fields(row); len(cells) == 2 && (cells[0] != "address" || printed["address"] == "") {
				printed[cells[0]] = cells[1]
			}
		}
	}
	for line := range strings.Lines(string(manual)) {
		if line, ok := strings.CutPrefix(line, "dbscp "); ok {
			note(n.run(t, "status"))
			switch args := strings.Fields(os.Expand(line, func(name string) string { return printed[rows[name]] })); {
			case args[0] == "join" || args[0] == "keys" && args[1] == "list":
				note(pipe(t, "", args...))
			case args[0] == "keys":
				note(pipe(t, "", append(args, "--light-kdf")...))
			default:
				note(n.run(t, args...))
			}
		}
	}
	n.run(t, "balance", printed["address"]).succeeds("balance 499.99", "nonce 3")
}

func TestWalletMistakesAreRefusedBeforeTheNodeHearsOfThem(t *testing.T) {
	node := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the node was called") }))
	defer node.Close()
	t.Chdir(t.TempDir())
	if _, err := wallet.Store("key.json", preset.DevKey(0), "secret", true); err != nil {
		t.Fatal(err)
	}
	saveText(t, "guess.txt", "Secret\n")
	to := preset.DevAddress(1).Hex()
	words := strings.NewReplacer("SEND", "send --dev-account 0 --to "+to, "ADDRESS", to, "MISTYPED", to[:41]+"9", "STAKING", epoch.StakingAddress.Hex())
	command := func(line string) typed {
		return pipe(t, "", append(strings.Fields(words.Replace(line)), "--rpc", node.URL)...)
	}
	for line, cause := range map[string]string{
		"SEND --amount 1,500":                                       "ambiguous",
		"SEND --amount 1e3":                                         "not an amount",
		"SEND --amount -1":                                          "negative",
		"SEND --amount 0.5wei":                                      "too many decimals",
		"SEND":                                                      `"amount" not set`,
		"SEND --amount 1 --to MISTYPED":                             "wrong checksum",
		"SEND --amount 1 --to STAKING":                              "dbscp stake",
		"SEND --amount 1 --timeout 0s":                              "above zero",
		"SEND --amount 1 --dev-account 10":                          "from 0 to 9",
		"SEND --amount 1 --keystore key.json":                       "exactly one",
		"send --to ADDRESS --amount 1":                              "exactly one",
		"send --to ADDRESS --amount 1 --keystore key.json":          "--password-file",
		"balance MISTYPED":                                          "wrong checksum",
		"balance ADDRESS --verify":                                  "--genesis FILE",
		"balance ADDRESS --genesis g":                               "without --verify",
		"balance ADDRESS --verify --genesis g --checkpoint 7":       "HEIGHT:HASH",
		"tx ADDRESS":                                                "not a transaction's hash",
		"history ADDRESS --limit 0":                                 "--limit is 0",
		"stake deposit --dev-account 0 --amount 0":                  "above zero",
		"stake create --dev-account 0 --home h --amount 1 --role x": "senate or house",
	} {
		command(line).refuses(exitUsage, cause)
	}
	command("send --to ADDRESS --amount 1 --keystore key.json --password-file guess.txt").refuses(exitFailure, "wrong password")
}
