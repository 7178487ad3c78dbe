package replay

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// errOutbid means that the base fee has risen above the run's price.
var errOutbid = errors.New("the base fee has risen")

func (n *network) raisePrice(price uint64) {
	n.price = max(n.price, price)
	n.fee = bulk.Fee(n.price)
}

func (n *network) sign(t *signed) {
	t.raw = n.Sign(t.from.key, t.nonce, t.to.address, t.value, n.price)
}

// awaitRise returns the new base fee once a node is under it. From that node's height on, no transfer
// at the old price can become final.
func (n *network) awaitRise(ctx context.Context) (uint64, error) {
	for deadline := time.Now().Add(n.pace.patience); time.Now().Before(deadline); {
		for _, node := range n.nodes {
			var baseFee hexutil.Uint64
			if node.client.Call(ctx, &baseFee, "eth_baseFee") == nil && uint64(baseFee) > n.price {
				if _, err := node.blockNumber(ctx); err == nil {
					return uint64(baseFee), nil
				}
			}
		}
		if err := pause(ctx, n.pace.backoff); err != nil {
			return 0, err
		}
	}
	return 0, fmt.Errorf("a price of %d wei was refused as too low, but no node shows a higher base fee; check the nodes with `dbscp status`", n.price)
}
