package wallettest

import (
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/tools/devnet"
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
	late := alice.pay(9, bob.address, nil) // a nonce that cannot run if it arrives late
	err = c.SendTransaction(c.ctx, late)
	c.wantError(err, "no storer of the sender's shard answered: transaction "+late.Hash().Hex()+" may still become final")
	if data, ok := errors.AsType[gethrpc.DataError](err); !ok || data.ErrorData() != late.Hash().Hex() {
		t.Errorf("the error's data is not the hash: %#v", err)
	}

	// A null would say that a transfer is not final, so only one that can be ruled out gets it.
	for _, method := range []string{"eth_getTransactionReceipt", "eth_getTransactionByHash", "eth_getRawTransactionByHash"} {
		c.wantError(other.Client.Client().CallContext(c.ctx, nil, method, paid.Hash()), unavailable)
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
	// The restart has cost them the trees of these blocks.
	for number, want := range map[*big.Int]*big.Int{common.Big0: common.Big0, new(big.Int).Sub(receipt.BlockNumber, common.Big1): coins(20)} {
		c.until("an old balance", func() bool {
			got, err := c.BalanceAt(c.ctx, alice.address, number)
			if err == nil && got.Cmp(want) != 0 {
				t.Fatalf("the balance at block %v is %v, not %v", number, got, want)
			}
			return err == nil
		})
	}
}
