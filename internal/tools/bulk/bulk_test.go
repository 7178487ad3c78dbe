package bulk_test

import (
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// terse gives one answer, however many are due.
type terse struct{}

func (terse) GetAccounts([]common.Address) any {
	return map[string]any{"accounts": make([]bulk.State, 1)}
}

func (terse) SendRawTransactions([]hexutil.Bytes) any { return make([]bulk.Verdict, 1) }

func TestAReplyOfTheWrongLengthIsAnError(t *testing.T) {
	server := rpc.NewServer()
	defer server.Stop()
	if err := server.RegisterName("dbscp", terse{}); err != nil {
		t.Fatal(err)
	}
	c := bulk.Client{RPC: rpc.DialInProc(server)}
	defer c.RPC.Close()

	_, _, reading := c.States(t.Context(), make([]common.Address, 2))
	_, sending := c.Submit(t.Context(), make([]hexutil.Bytes, 2))
	for _, err := range []error{reading, sending} {
		if err == nil || !strings.Contains(err.Error(), "1 answers for 2") {
			t.Errorf("got error %v", err)
		}
	}
}
