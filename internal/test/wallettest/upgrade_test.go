package wallettest

import (
	"context"
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

func TestAWalletCrossesARiseOfTheBaseFee(t *testing.T) {
	t.Parallel()
	const risen = 3 * baseFee
	n := start(t, devnet.Options{Shards: 3, EpochTime: 2 * time.Second})
	c := n.dial(t, fullNode, "http")
	alice, bob := c.funded(0), n.fresh(1)
	early := c.receipt(c.send(alice.pay(0, bob.address, coins(1))))
	stranded := c.send(alice.pay(9, bob.address, coins(1)))

	next := n.Genesis.Params
	next.BaseFee = risen
	plan := must(hashchain.NewChain(n.Genesis, sig.Real).Plan(next))
	for i := range validators {
		if err := devnet.HomeOf(n.Dir, i).Approve(&home.Approval{Plan: *plan, Until: math.MaxUint32}); err != nil {
			t.Fatal(err)
		}
	}
	c.until("the price to allow for the rise", func() bool { return must(c.SuggestGasPrice(c.ctx)).Uint64() == risen })
	// In this order, since the tip falls back to 0 as the head's base fee rises.
	tip, head := must(c.SuggestGasTipCap(c.ctx)), must(c.HeaderByNumber(c.ctx, nil))
	if offer := tip.Uint64() + head.BaseFee.Uint64(); offer < risen {
		t.Errorf("a wallet would offer %d", offer)
	}
	c.transferAt("dropped", stranded)
	c.until("a block at the new base fee", func() bool { return must(c.HeaderByNumber(c.ctx, nil)).BaseFee.Uint64() == risen })

	c.wantError(c.SendTransaction(c.ctx, alice.pay(1, bob.address, coins(1))), "less than block base fee")
	_, err := c.EstimateGas(c.ctx, ethereum.CallMsg{From: alice.address, To: &bob.address, GasFeeCap: big.NewInt(baseFee)})
	c.wantError(err, "less than block base fee")
	sender := &wallet.Sender{Key: alice.key, Timeout: patience, Node: func(ctx context.Context, result any, method string, args ...any) error {
		return c.Client.Client().CallContext(ctx, result, method, args...)
	}}
	way := must(sender.PayAll(c.ctx, bob.address, ""))
	if left := must(c.BalanceAt(c.ctx, alice.address, nil)); *way.Fee != coin.Wei(risen*plainGas) || left.Sign() != 0 {
		t.Errorf("sending all pays %v, and leaves %v", way.Fee, left)
	}

	other := n.dial(t, otherFullNode, "http") // it has no receipt in its cache
	other.until("the other node", func() bool { return must(other.BlockNumber(c.ctx)) >= uint64(way.Block) })
	receipts := call[[]*types.Receipt](other, "eth_getBlockReceipts", early.BlockHash)
	for _, again := range append(receipts, must(other.TransactionReceipt(c.ctx, early.TxHash))) {
		if again.EffectiveGasPrice.Uint64() != baseFee {
			t.Errorf("an old receipt now has the price %v", again.EffectiveGasPrice)
		}
	}
	for height := early.BlockNumber.Uint64(); height < uint64(way.Block); height++ {
		history := must(other.FeeHistory(c.ctx, 1, new(big.Int).SetUint64(height), nil))
		for i, got := range history.BaseFee {
			if want := call[*types.Header](other, "eth_getBlockByNumber", hexutil.Uint64(height+uint64(i)), false).BaseFee; got.Cmp(want) != 0 {
				t.Errorf("the history up to block %d has %v, not %v", height, history.BaseFee, want)
			}
		}
	}
}
