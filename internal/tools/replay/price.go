package replay

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// errOutbid means that the base fee has risen above the run's price.
var errOutbid = errors.New("the base fee has risen")

func (n *network) raisePrice(price uint64) {
	n.price = max(n.price, price)
	n.fee, _ = coin.Wei(n.price).Times(transfer.IntrinsicGas(nil, nil)) // below 2^128
}

// sign has a transfer pay the whole price, so that its fee is known even if the base fee falls.
func (n *network) sign(t *signed) {
	chainID, price := new(big.Int).SetUint64(n.chainID), new(big.Int).SetUint64(n.price)
	t.raw, _ = types.MustSignNewTx(t.from.key, types.NewLondonSigner(chainID), &types.DynamicFeeTx{
		ChainID: chainID, Nonce: t.nonce, To: &t.to.address, Value: t.value.Big(),
		Gas: transfer.IntrinsicGas(nil, nil), GasFeeCap: price, GasTipCap: price,
	}).MarshalBinary() // fails only for a negative number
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
