package traffic

import (
	"context"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/coin"
)

const (
	// maxCallItems is how many transfers or addresses a node takes in one call.
	maxCallItems = 1000
	callTimeout  = 30 * time.Second
)

// node is the two calls that the generator makes.
type node struct{ client *rpc.Client }

type state struct {
	Nonce   uint64      `json:"nonce"`
	Balance coin.Amount `json:"balance"`
}

func (n node) states(ctx context.Context, addresses []common.Address) ([]state, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var reply struct {
		Accounts []state `json:"accounts"`
	}
	if err := n.client.CallContext(ctx, &reply, "dbscp_getAccounts", addresses); err != nil {
		return nil, err
	}
	if len(reply.Accounts) != len(addresses) {
		return nil, fmt.Errorf("dbscp_getAccounts: %d answers for %d addresses", len(reply.Accounts), len(addresses))
	}
	return reply.Accounts, nil
}

// submit ignores the verdicts: only a final nonce shows that a transfer has arrived.
func (n node) submit(ctx context.Context, raws []hexutil.Bytes) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return n.client.CallContext(ctx, nil, "dbscp_sendRawTransactions", raws)
}
