package web_test

import (
	"crypto/ed25519"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// hostile is markup, a script and a change of writing direction, short enough to be a validator's name.
const hostile = "\"><img src=x onerror=alert(1)>\u202e<script>alert(2)</script>"

// scene is what test/browser.js is told.
type scene struct {
	Chromium      string         `json:"chromium"`
	Node          string         `json:"node"`
	Control       string         `json:"control"`
	Hostile       string         `json:"hostile"`
	Validator     common.Address `json:"validator"`
	MemoTransfer  common.Hash    `json:"memoTransfer"`
	StakeTransfer common.Hash    `json:"stakeTransfer"`
	Busy          common.Address `json:"busy"`
	BusyTransfers uint64         `json:"busyTransfers"`
}

func TestTheExplorerInChromium(t *testing.T) {
	s := scene{Chromium: need(t, "chromium", "chromium-browser", "google-chrome"), Hostile: hostile}
	needPackages(t)
	network := devnet.ForTest(t, devnet.Options{Shards: 3, Validators: 2, MinStorers: 1})
	s.Node, s.Control = network.Nodes[0].URL(), control(t, network)
	s.populate(t, network)

	command := node(t, "explorer.test.js")
	command.Env = append(os.Environ(), "DBSCP_SCENE="+string(must(json.Marshal(s))))
	t.Logf("\n%s", run(t, command))
}

// control lets the script stop and restart the node that serves its page.
func control(t *testing.T, network *devnet.Network) string {
	mux := http.NewServeMux()
	for name, action := range map[string]func(int) error{"stop": network.Stop, "restart": network.Restart} {
		mux.HandleFunc("POST /"+name, func(w http.ResponseWriter, _ *http.Request) {
			if err := action(0); err != nil {
				t.Errorf("%s: %v", name, err)
				w.WriteHeader(http.StatusInternalServerError)
			}
		})
	}
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

// populate delivers a cross-shard transfer with a hostile memo, a validator with a hostile name,
// and more than a page of one account's history.
func (s *scene) populate(t *testing.T, network *devnet.Network) {
	client, p := must(rpc.Dial(s.Node)), &network.Genesis.Params
	defer client.Close()
	call := func(result any, method string, args ...any) {
		if err := client.CallContext(t.Context(), result, method, args...); err != nil {
			t.Fatalf("%s: %v", method, err)
		}
	}
	rules := transfer.Rules{ChainID: p.ChainID, BaseFee: p.BaseFee}
	send := func(from int, nonce uint64, to common.Address, value coin.Amount, data []byte) (hash common.Hash) {
		call(&hash, "eth_sendRawTransaction", hexutil.Bytes(rules.Sign(preset.DevKey(from), nonce, to, value, data)))
		return hash
	}

	const writer, operator, payer = 1, 2, 3
	stranger := common.Address{1}
	for p.Shards.Of(stranger) == p.Shards.Of(preset.DevAddress(writer)) {
		stranger[1]++
	}
	s.MemoTransfer = send(writer, 0, stranger, coin.Wei(1.5e18), []byte(hostile))

	s.Validator = preset.DevAddress(operator)
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	create := &epoch.Create{Name: hostile, Role: epoch.House, Peer: link.Peer(key.Public().(ed25519.PublicKey))}
	create.Consent = epoch.Consent(key, network.Genesis.Hash(), s.Validator)
	s.StakeTransfer = send(operator, 0, epoch.StakingAddress, p.MinStake, epoch.EncodeOperation(create))

	s.Busy, s.BusyTransfers = common.Address{2}, 30
	for p.Shards.Of(s.Busy) != 0 {
		s.Busy[1]++
	}
	var last common.Hash
	for nonce := range s.BusyTransfers {
		last = send(payer, nonce, s.Busy, coin.Coins(1), nil)
	}

	for _, hash := range []common.Hash{s.MemoTransfer, s.StakeTransfer, last} {
		var way struct{ Status, Reason, Refusal string }
		for poll := time.Tick(100 * time.Millisecond); way.Status != "delivered"; <-poll {
			if call(&way, "dbscp_getTransfer", hash); way.Reason+way.Refusal != "" {
				t.Fatalf("transfer %v: %+v", hash, way)
			}
		}
	}
}
