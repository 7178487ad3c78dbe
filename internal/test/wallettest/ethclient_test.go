package wallettest

import (
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
)

func ethclientReadsATransferBack(t *testing.T, c *client) {
	alice, bob := c.funded(0), c.network.fresh(1)
	memo := []byte("rent\x00")
	gas := must(c.EstimateGas(c.ctx, ethereum.CallMsg{From: alice.address, To: &bob.address, Value: coins(3), Data: memo}))
	tx := alice.pay(0, bob.address, coins(3), func(tx *types.DynamicFeeTx) {
		tx.Data, tx.Gas, tx.GasTipCap, tx.GasFeeCap = memo, 2*gas, big.NewInt(7), big.NewInt(2*baseFee)
	})
	r := must(c.SendTransactionSync(c.ctx, tx, nil))
	if r.Status != types.ReceiptStatusSuccessful || r.GasUsed != gas || r.EffectiveGasPrice.Int64() != baseFee+7 {
		t.Errorf("the receipt is %+v, and the estimate was %d", r, gas)
	}

	block := must(c.BlockByNumber(c.ctx, r.BlockNumber))
	if block.Hash() != r.BlockHash || block.Transactions()[r.TransactionIndex].Hash() != tx.Hash() {
		t.Errorf("block %v does not have the transaction at %d", block.Hash(), r.TransactionIndex)
	}
	all := must(c.BlockReceipts(c.ctx, rpc.BlockNumberOrHashWithHash(r.BlockHash, true)))
	if all[r.TransactionIndex].CumulativeGasUsed != r.CumulativeGasUsed || all[len(all)-1].CumulativeGasUsed != block.GasUsed() {
		t.Errorf("the receipts' gas does not add up to the block's %d", block.GasUsed())
	}
	if count := must(c.TransactionCount(c.ctx, r.BlockHash)); int(count) != len(all) {
		t.Errorf("%d transactions have %d receipts", count, len(all))
	}
	listed := must(c.TransactionInBlock(c.ctx, r.BlockHash, r.TransactionIndex))
	if sender := must(c.TransactionSender(c.ctx, listed, r.BlockHash, r.TransactionIndex)); listed.Hash() != tx.Hash() || sender != alice.address {
		t.Errorf("transaction %v is from %v", listed.Hash(), sender)
	}
	if found, pending, err := c.TransactionByHash(c.ctx, tx.Hash()); err != nil || pending || found.Hash() != tx.Hash() {
		t.Errorf("by hash: pending %v, %v", pending, err)
	}
	fees := must(c.FeeHistory(c.ctx, 1, r.BlockNumber, []float64{50}))
	if fees.OldestBlock.Cmp(r.BlockNumber) != 0 || fees.GasUsedRatio[0] == 0 || len(all) == 1 && fees.Reward[0][0].Int64() != 7 {
		t.Errorf("the fee history is %+v", fees)
	}

	before := new(big.Int).Sub(r.BlockNumber, common.Big1)
	if was, is := must(c.BalanceAt(c.ctx, bob.address, before)), must(c.BalanceAtHash(c.ctx, bob.address, r.BlockHash)); was.Sign() != 0 || is.Cmp(coins(3)) != 0 {
		t.Errorf("the receiver went from %v to %v", was, is)
	}
	if was, is := must(c.NonceAt(c.ctx, alice.address, before)), must(c.NonceAtHash(c.ctx, alice.address, r.BlockHash)); was != 0 || is != 1 {
		t.Errorf("the sender's nonce went from %d to %d", was, is)
	}
	for _, tag := range []any{"safe", "finalized", "pending", map[string]any{"blockNumber": (*hexutil.Big)(r.BlockNumber)}} {
		if got := call[hexutil.Big](c, "eth_getBalance", bob.address, tag); got.ToInt().Cmp(coins(3)) != 0 {
			t.Errorf("at %v the receiver has %v", tag, got.ToInt())
		}
	}
	if progress := must(c.SyncProgress(c.ctx)); must(c.PeerCount(c.ctx)) == 0 || progress != nil && progress.CurrentBlock < r.BlockNumber.Uint64() {
		t.Errorf("the node has no peers, or is at %+v", progress)
	}
}

func refusalsHaveGoEthereumsText(t *testing.T, c *client) {
	alice, bob := c.funded(0), c.network.fresh(1).address
	c.receipt(c.send(alice.pay(0, bob, nil)))
	waiting := c.send(alice.pay(2, bob, coins(3))) // for nonce 1
	for text, tx := range map[string]*types.Transaction{
		"nonce too low": alice.pay(0, bob, coins(1)),
		"already known": waiting,
		"insufficient funds for gas * price + value": alice.pay(3, bob, coins(19)),
		"replacement transaction underpriced":        alice.pay(2, bob, coins(4)),
		"intrinsic gas too low":                      alice.pay(1, bob, nil, func(tx *types.DynamicFeeTx) { tx.Gas-- }),
		"max fee per gas less than block base fee":   alice.pay(1, bob, nil, func(tx *types.DynamicFeeTx) { tx.GasFeeCap = common.Big1 }),
		"contract creation is not supported":         alice.pay(1, bob, nil, func(tx *types.DynamicFeeTx) { tx.To, tx.Gas = nil, 100_000 }),
		"needs the data RLP":                         alice.pay(1, epoch.StakingAddress, nil),
		"only replay-protected (EIP-155) transactions allowed over RPC": types.MustSignNewTx(alice.key, types.HomesteadSigner{},
			&types.LegacyTx{Nonce: 1, To: &bob, Gas: plainGas, GasPrice: big.NewInt(baseFee)}),
	} {
		err := c.SendTransaction(c.ctx, tx)
		c.wantError(err, text)
		if coded, ok := errors.AsType[rpc.Error](err); !ok || coded.ErrorCode() != -32000 {
			t.Errorf("%s: the code is not -32000", text)
		}
	}
}

func aReplacedTransferSaysWhy(t *testing.T, c *client) {
	alice, bob := c.funded(2), c.network.fresh(0).address
	slow := c.send(alice.pay(1, bob, coins(1))) // it waits for nonce 0
	for node := range c.network.Nodes {
		if way := c.network.dial(t, node, "http").transferAt("pending", slow); way.FromShard != 2 || way.ToShard != 0 {
			t.Errorf("node %d has %+v", node, way)
		}
	}
	if _, pending, err := c.network.dial(t, otherFullNode, "ws").TransactionByHash(c.ctx, slow.Hash()); !pending {
		t.Errorf("it is not pending at another node: %v", err)
	}
	fast := c.send(alice.pay(1, bob, coins(1), func(tx *types.DynamicFeeTx) { tx.GasFeeCap = big.NewInt(baseFee * 11 / 10) }))
	if way := c.transferAt("dropped", slow); way.Reason != "replaced by transaction "+fast.Hash().Hex() {
		t.Errorf("got %+v", way)
	}
}

func headsFormOneChain(t *testing.T, c *client) {
	heads := make(chan *types.Header)
	subscription := must(c.SubscribeNewHead(c.ctx, heads))
	defer subscription.Unsubscribe()
	tx := c.fund(c.network.fresh(0))
	if way := c.transferAt("delivered", tx); way.FromShard == way.ToShard {
		c.transferAt("delivered", c.fund(c.network.fresh(1))) // so that some block applies relays
	}
	var last *types.Header
	for end := must(c.BlockNumber(c.ctx)); last == nil || last.Number.Uint64() <= end; {
		select {
		case head := <-heads:
			if last != nil && (head.ParentHash != last.Hash() || head.Number.Uint64() != last.Number.Uint64()+1) {
				t.Fatalf("block %v does not follow block %v", head.Number, last.Number)
			}
			// ethclient also checks the roots against the lists of transactions and uncles.
			if block := must(c.BlockByHash(c.ctx, head.Hash())); block.Hash() != head.Hash() {
				t.Errorf("block %v has another header", head.Number)
			}
			last = head
		case err := <-subscription.Err():
			t.Fatal(err)
		case <-c.ctx.Done():
			t.Fatal("the heads stopped")
		}
	}
}

func aCoinHopsWithNoWaitButTheReceipt(t *testing.T, c *client) {
	holder, value := c.funded(0), coins(20)
	for hop := 1; hop <= 20; hop++ {
		next := c.network.fresh(hop)
		value.Sub(value, big.NewInt(plainGas*baseFee))
		c.receipt(c.send(holder.pay(0, next.address, value)))
		holder = next
	}
	if got := must(c.BalanceAt(c.ctx, holder.address, nil)); got.Cmp(value) != 0 {
		t.Errorf("the last account has %v, not %v", got, value)
	}
}

func balancesAddUpAtEveryBlock(t *testing.T, c *client) {
	const members, rounds = 6, 5
	var circle []account
	var funding []*types.Transaction
	for i := range members {
		circle = append(circle, c.network.fresh(i))
		funding = append(funding, c.fund(circle[i]))
	}
	first := c.receipt(funding[members-1]).BlockNumber.Uint64()
	var sent []*types.Transaction
	for nonce := range uint64(rounds) {
		for i, from := range circle {
			sent = append(sent, c.send(from.pay(nonce, circle[(i+int(nonce)+1)%members].address, coins(nonce))))
		}
		c.receipt(sent[len(sent)-1])
	}
	var last uint64
	for _, tx := range sent {
		last = max(last, c.transferAt("delivered", tx).DeliveredBlock)
	}
	seen := 0
	for h := first; h <= last; h++ {
		number := new(big.Int).SetUint64(h)
		for _, tx := range must(c.BlockByNumber(c.ctx, number)).Transactions() {
			if slices.ContainsFunc(sent, func(ours *types.Transaction) bool { return ours.Hash() == tx.Hash() }) {
				seen++
			}
		}
		sum := big.NewInt(int64(seen) * plainGas * baseFee)
		for _, a := range circle {
			sum.Add(sum, must(c.BalanceAt(c.ctx, a.address, number)))
		}
		if sum.Cmp(coins(20*members)) != 0 {
			t.Errorf("at block %d, balances and fees add up to %v", h, sum)
		}
	}
	if seen != len(sent) {
		t.Errorf("the blocks have %d of the %d transfers", seen, len(sent))
	}
}
