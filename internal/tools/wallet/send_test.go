package wallet

import (
	"context"
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// scriptedNode has an account of ten coins, and gives one way after another, the last for good.
// A way with no status is a failure to answer.
func scriptedNode(sent *int, ways ...Way) Node {
	return func(_ context.Context, result any, method string, args ...any) error {
		answer := map[string]any{
			"dbscp_getGenesis":        network{Params: chaintest.Genesis(0, 3).Params},
			"dbscp_getAccounts":       map[string]any{"accounts": []Account{{Balance: coin.Coins(10)}}},
			"eth_gasPrice":            "0x3b9aca00",
			"eth_getTransactionCount": "0x0",
			"eth_sendRawTransaction":  common.Hash{},
		}[method]
		switch method {
		case "eth_sendRawTransaction":
			*sent++
		case "dbscp_getTransfer":
			w := ways[0]
			if ways = ways[min(1, len(ways)-1):]; w.Status == "" {
				return errors.New("the node is restarting")
			}
			w.Hash, w.Ends, w.Fee = args[0].(common.Hash), &Ends{}, new(coin.Wei(1))
			answer = w
		}
		return json.Unmarshal(must(json.Marshal(answer)), result)
	}
}

func pay(ctx context.Context, coins uint64, timeout time.Duration, ways ...Way) (w *Way, sent int, err error) {
	s := &Sender{Node: scriptedNode(&sent, ways...), Key: preset.DevKey(0), Timeout: timeout}
	w, err = s.Pay(ctx, preset.DevAddress(1), coin.Coins(coins), "")
	return w, sent, err
}

func TestTheWaitOutlastsARestartAndSendsOnce(t *testing.T) {
	w, sent, err := pay(t.Context(), 1, time.Minute, Way{Status: Pending}, Way{}, Way{Status: Unknown}, Way{Status: Final, Verified: true})
	if err != nil || sent != 1 || w.Status != Final || w.Verified {
		t.Fatalf("%+v after %d sends: %v", w, sent, err)
	}
}

func TestAPaymentThatLeavesNothingForItsFeeIsNotSent(t *testing.T) {
	_, sent, err := pay(t.Context(), 10, time.Minute, Way{Status: Final})
	if wantText(t, err, "has 10 coins, and needs 10 and a fee of 0.000021"); sent != 0 {
		t.Fatal("it was sent")
	}
}

func TestAllIsNotSentWhileAnotherTransactionIsOnItsWay(t *testing.T) {
	sent := 0
	node := scriptedNode(&sent, Way{Status: Final})
	s := &Sender{Key: preset.DevKey(0), Timeout: time.Minute, Node: func(ctx context.Context, result any, method string, args ...any) error {
		if method == "eth_getTransactionCount" {
			return json.Unmarshal([]byte(`"0x1"`), result)
		}
		return node(ctx, result, method, args...)
	}}
	_, err := s.PayAll(t.Context(), preset.DevAddress(1), "")
	if wantText(t, err, "has a transaction on its way"); sent != 0 {
		t.Fatal("it was sent")
	}
}

func TestAPaymentThatIsNotFinalSaysWhyAndWhereToLook(t *testing.T) {
	_, _, err := pay(t.Context(), 1, time.Minute, Way{Status: Dropped, Reason: "replaced"})
	wantText(t, err, "was dropped: replaced")

	_, _, err = pay(t.Context(), 1, time.Millisecond, Way{Status: Pending})
	wantText(t, err, "not final after 1ms (it is pending); it may still go through, so before you send it again, see dbscp tx 0x")

	interrupted, interrupt := context.WithCancel(t.Context())
	interrupt()
	_, _, err = pay(interrupted, 1, time.Minute, Way{Status: Pending})
	wantText(t, err, "interruption; it may still go through")
}

func TestHistoryStopsAtACursorThatLeadsToItself(t *testing.T) {
	_, err := Node(func(_ context.Context, result any, _ string, _ ...any) error {
		return json.Unmarshal([]byte(`{"entries": [], "next": "again"}`), result)
	}).History(t.Context(), common.Address{}, MaxEntries, "")
	wantText(t, err, "leads to itself")
}

func TestAnOperatorGoesByThisEpochsParametersOrElseThoseOfGenesis(t *testing.T) {
	for answer, want := range map[string]uint64{`{"number": 9, "params": {"min_stake": "5000000000000000000"}}`: 5, `{"number": 9}`: 100} {
		net, err := Node(func(ctx context.Context, result any, method string, args ...any) error {
			if method == "dbscp_getEpoch" {
				return json.Unmarshal([]byte(answer), result)
			}
			return scriptedNode(nil)(ctx, result, method, args...)
		}).currentNetwork(t.Context())
		if err != nil || net.Params.MinStake != coin.Coins(want) {
			t.Errorf("%s gives %+v, %v", answer, net, err)
		}
	}
}
