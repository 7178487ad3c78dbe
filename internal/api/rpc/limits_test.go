package rpc_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/api/rpc"
	"github.com/dbscp/dbscp/internal/config/preset"
)

func request(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":7,"method":%q,"params":%s}`, method, params)
}

func list(item string, n int) string { return "[" + strings.Repeat(item+",", n-1) + item + "]" }

func TestEachLimitIsARefusalThatNamesIt(t *testing.T) {
	t.Parallel()
	node := startNode(t)
	for name, test := range map[string]func(*testing.T, *server){
		"request size": requestsAreBounded, "list length": listsAreBounded, "response size": responsesAreBounded,
		"in flight": requestsInFlightAreBounded, "filters": oneClientsFiltersAreBounded,
		"subscriptions": subscriptionsAreBounded, "slow subscriber": aSlowSubscriberIsDisconnected, "closing": closingEndsEverySocket,
	} {
		t.Run(name, func(t *testing.T) {
			test(t, serve(t, node, rpc.Config{Version: strings.Repeat("v", 1<<20)})) // which makes for large responses
		})
	}
}

func requestsAreBounded(t *testing.T, s *server) {
	largest := chainID + strings.Repeat(" ", rpc.MaxRequestBytes-len(chainID))
	_, response := s.post(largest)
	contains(t, response, `"result":"0x539"`)
	if status, response := s.post(largest + " "); status != http.StatusRequestEntityTooLarge {
		t.Errorf("got %d, %s", status, response)
	}
	k := must(s.dial(nil))
	contains(t, k.call(largest), `"result":"0x539"`)
	_ = k.WriteMessage(websocket.TextMessage, []byte(largest+" ")) // the server may close before the end
	if err := k.end(); !websocket.IsCloseError(err, websocket.CloseMessageTooBig) {
		t.Errorf("the socket ended with %v", err)
	}
}

func listsAreBounded(t *testing.T, s *server) {
	address := `"` + preset.DevAddress(0).Hex() + `"`
	for refusal, c := range map[string]struct {
		limit   int
		request func(n int) string
	}{
		"batch too large":           {rpc.MaxBatch, func(n int) string { return list(chainID, n) }},
		"addresses are too many":    {query.MaxAccounts, func(n int) string { return request("dbscp_getAccounts", "["+list(address, n)+"]") }},
		"transactions are too many": {query.MaxTransactions, func(n int) string { return request("dbscp_sendRawTransactions", "["+list(`"0x"`, n)+"]") }},
		"it must be from 1 to 100":  {query.MaxHistoryPage, func(n int) string { return request("dbscp_getHistory", fmt.Sprintf(`[%s,{"limit":%d}]`, address, n)) }},
	} {
		_, response := s.post(c.request(c.limit))
		contains(t, response, `"result"`)
		_, response = s.post(c.request(c.limit + 1))
		contains(t, response, refusal)
	}
}

func responsesAreBounded(t *testing.T, s *server) {
	_, response := s.post(list(request("web3_clientVersion", "[]"), 40))
	contains(t, response, `"id":7,"error":{"code":-32005,"message":"the response is larger than`)
}

func requestsInFlightAreBounded(t *testing.T, s *server) {
	k := must(s.dial(nil))
	must(0, s.Occupy(rpc.MaxInFlight))
	status, response := s.post("[" + chainID + "]")
	if status != http.StatusTooManyRequests {
		t.Errorf("got status %d", status)
	}
	contains(t, response, `[{"jsonrpc":"2.0","id":7,"error":{"code":-32005`)
	contains(t, k.call(chainID), `"id":7`, "requests in flight")

	s.Vacate(1)
	contains(t, k.call(chainID), `"result"`)
	must(0, s.Occupy(1)) // so that call gave its place back
}

func resultOf(response string) string {
	var r struct{ Result json.RawMessage }
	must(0, json.Unmarshal([]byte(response), &r))
	return string(r.Result)
}

func oneClientsFiltersAreBounded(t *testing.T, s *server) {
	install, k := request("eth_newBlockFilter", "[]"), must(s.dial(nil))
	id := resultOf(k.call(install))
	if _, response := s.post(list(install, rpc.MaxClientFilters)); strings.Count(response, "this address has") != 1 {
		t.Errorf("all but the last should be installed: %.300s", response)
	}
	contains(t, k.call(request("eth_uninstallFilter", "["+id+"]")), `"result":true`)
	contains(t, k.call(install), `"result"`)
}

func (s *server) awaitSubscriptions(n int) {
	for deadline := time.Now().Add(patience); s.Subscriptions() != n; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("there are %d subscriptions, not %d", s.Subscriptions(), n)
		}
	}
}

func subscriptionsAreBounded(t *testing.T, s *server) {
	subscribe := request("eth_subscribe", `["logs",{}]`)
	var k socket
	var id string
	for range rpc.MaxSubscriptions / rpc.MaxSocketSubscriptions {
		k = must(s.dial(nil))
		for range rpc.MaxSocketSubscriptions {
			id = resultOf(k.call(subscribe))
		}
		contains(t, k.call(subscribe), "this connection has")
	}
	late := must(s.dial(nil))
	contains(t, late.call(subscribe), "this node has")
	contains(t, late.call(request("eth_unsubscribe", "["+id+"]")), "subscription not found") // it is another's
	contains(t, k.call(request("eth_unsubscribe", "["+id+"]")), `"result":true`)
	contains(t, late.call(subscribe), `"result"`)
	_ = k.Close()
	s.awaitSubscriptions(rpc.MaxSubscriptions - rpc.MaxSocketSubscriptions + 1)
}

func aSlowSubscriberIsDisconnected(t *testing.T, s *server) {
	contains(t, must(s.dial(nil)).call(request("eth_subscribe", `["newHeads"]`)), `"result"`)
	head := must(json.Marshal(strings.Repeat("h", 1<<20)))
	for range 1000 { // more than the queue and the kernel hold, and none of these may block
		s.Announce(head)
	}
	s.awaitSubscriptions(0)
}

func closingEndsEverySocket(t *testing.T, s *server) {
	k := must(s.dial(nil))
	contains(t, k.call(chainID), `"result"`)
	s.Close()
	if err := k.end(); !websocket.IsCloseError(err, websocket.CloseGoingAway) {
		t.Errorf("the socket ended with %v", err)
	}
	if status, _ := s.post(chainID); status != http.StatusServiceUnavailable {
		t.Errorf("got status %d", status)
	}
}
