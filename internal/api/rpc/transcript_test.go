package rpc_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/api/rpc"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/txchain"
)

// A transcript has requests after ">> ", each followed by its response after "<< ". A request that
// starts with a method is short for a call with those parameters, and its response is cut down to the
// result or error. In a response, ? is any number or string, and {?} any flat object.
func TestTranscriptsHoldOverBothTransports(t *testing.T) {
	t.Parallel()
	node := startNode(t)
	s := serve(t, node, rpc.Config{Version: "test", DiskUsage: func() map[string]int64 { return map[string]int64{"chain": 7} }})
	k := must(s.dial(nil))
	sign := func(nonce uint64) []byte {
		return txchain.Rules(&node.Genesis.Params).Sign(preset.DevKey(0), nonce, preset.DevAddress(1), coin.Coins(1), nil)
	}
	names := strings.NewReplacer(
		"$alice", strings.ToLower(preset.DevAddress(0).Hex()), "$bob", strings.ToLower(preset.DevAddress(1).Hex()), "$nothing", "0x"+strings.Repeat("0", 64),
		"$paid", crypto.Keccak256Hash(sign(0)).Hex(), "$paying", hexutil.Encode(sign(0)),
		"$waiting", crypto.Keccak256Hash(sign(5)).Hex(), "$gapped", hexutil.Encode(sign(5)),
	)
	contains(t, k.call(request("eth_sendRawTransactionSync", names.Replace(`["$paying"]`))), `"status":"0x1"`)
	contains(t, k.call(request("eth_sendRawTransactionSync", names.Replace(`["$gapped", 1]`))), `"code":4`, names.Replace(`"data":"$waiting"`))

	exchange := regexp.MustCompile(`(?m)^>> (.*)\n<< (.*)$`)
	for _, path := range must(filepath.Glob("testdata/*.txt")) {
		text := names.Replace(string(must(os.ReadFile(path))))
		exchanges := exchange.FindAllStringSubmatch(text, -1)
		if len(exchanges) != strings.Count(text, ">> ") {
			t.Errorf("%s: a request has no response", path)
		}
		for _, e := range exchanges {
			sent, want := e[1], e[2]
			if method, params, _ := strings.Cut(sent, " "); !strings.ContainsAny(method, "[{") {
				sent, want = request(method, "["+params+"]"), `{"jsonrpc":"2.0","id":7,`+want+"}"
			}
			pattern := regexp.MustCompile("^" + strings.NewReplacer(`\{\?\}`, `\{[^{}]*\}`, `\?`, `(\d+|"[^"]*")`).Replace(regexp.QuoteMeta(want)) + `\s*$`)
			_, posted := s.post(sent)
			for _, got := range []string{posted, k.call(sent)} {
				if !pattern.MatchString(got) {
					t.Errorf("%s: %s\n got %s\nwant %s", path, e[1], got, want)
				}
			}
		}
	}
}
