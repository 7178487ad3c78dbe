package wallettest

import (
	"math/big"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/internal/devnet"
)

func (n *network) storersOf(t *testing.T, id int) (nodes []int) {
	for node := range n.Nodes {
		if slices.Contains(call[struct{ Stores []int }](n.dial(t, node, "http"), "dbscp_status").Stores, id) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func each(t *testing.T, nodes []int, do func(int) error) {
	t.Helper()
	for _, node := range nodes {
		if err := do(node); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAnAcceptedTransactionOutlivesEveryNodeThatHeldIt(t *testing.T) {
	t.Parallel()
	n := start(t, devnet.Options{Shards: 3, MinStorers: 2})
	c := n.dial(t, fullNode, "http")
	alice, bob := c.funded(0), n.fresh(1).address
	waiting := c.send(alice.pay(1, bob, coins(3))) // for nonce 0

	holders := append(n.storersOf(t, 0), fullNode) // and the storers lose their mempools
	each(t, holders, n.Stop)
	each(t, holders, n.Restart)
	c = n.dial(t, fullNode, "http")
	c.until("the storers to be back", func() bool { return c.SendTransaction(c.ctx, alice.pay(0, bob, nil)) == nil })
	c.receipt(waiting)
}

func TestWithEveryStorerAwayTheErrorSaysSo(t *testing.T) {
	t.Parallel()
	n := start(t, devnet.Options{Shards: 3, MinStorers: 2})
	c, other := n.dial(t, fullNode, "http"), n.dial(t, otherFullNode, "http")
	alice, bob := c.funded(0), c.funded(1)
	paid := c.send(alice.pay(0, bob.address, coins(1)))
	receipt := c.receipt(paid)
	other.until("the block", func() bool { return must(other.BlockNumber(c.ctx)) >= receipt.BlockNumber.Uint64() })
	stuck := c.send(alice.pay(5, bob.address, nil)) // behind a gap in its nonces
	other.transferAt("pending", stuck)

	away := n.storersOf(t, 0)
	each(t, away, n.Stop)
	const unavailable = "no storer answered for shard 0"
	_, err := c.BalanceAt(c.ctx, alice.address, nil)
	c.wantError(err, unavailable)
	_, err = other.BlockByHash(c.ctx, receipt.BlockHash)
	c.wantError(err, unavailable)
	c.wantError(other.Client.Client().CallContext(c.ctx, nil, "dbscp_getTransfer", paid.Hash()), unavailable)
	c.wantError(c.SendTransaction(c.ctx, alice.pay(9, bob.address, nil)), "no storer") // a nonce that cannot run if it arrives late

	// Wallets stop waiting on an error, so a poll for a receipt gives none.
	if r := call[*types.Receipt](c, "eth_getTransactionReceipt", common.Hash{1}); r != nil {
		t.Errorf("an unknown transfer has a receipt in block %v", r.BlockNumber)
	}
	for _, at := range []*client{c, other} {
		if r := call[*types.Receipt](at, "eth_getTransactionReceipt", stuck.Hash()); r != nil {
			t.Errorf("a pending transfer has a receipt in block %v", r.BlockNumber)
		}
	}
	if c.receipt(paid).BlockHash != receipt.BlockHash {
		t.Error("a receipt has changed")
	}

	// Half the stake is away, so nothing becomes final, while the other shard still answers.
	waiting := c.send(bob.pay(0, alice.address, coins(2)))
	other.until("the pending nonce", func() bool { return must(other.PendingNonceAt(c.ctx, bob.address)) == 1 })
	if nonce := must(other.NonceAt(c.ctx, bob.address, nil)); nonce != 0 {
		t.Errorf("the final nonce is %d", nonce)
	}

	each(t, away, n.Restart)
	c.receipt(waiting)
	want := new(big.Int).Sub(coins(21), big.NewInt(plainGas*baseFee))
	c.until("the balance", func() bool {
		got, err := c.BalanceAt(c.ctx, alice.address, nil)
		if err == nil && got.Cmp(want) != 0 {
			t.Fatalf("the balance is %v, not %v", got, want)
		}
		return err == nil
	})
	_, err = c.BalanceAt(c.ctx, alice.address, common.Big0) // which the restart has cost them
	c.wantError(err, "historical state is not available for block 0")
}
