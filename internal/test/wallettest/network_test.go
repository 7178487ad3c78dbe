package wallettest

import (
	"context"
	"crypto/ecdsa"
	"math/big"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

const (
	validators = 4
	// The nodes after the validators store no shard.
	fullNode, otherFullNode = validators, validators + 1

	// Each client spends from its own dev account: the examples from 0, and the scripts from 1 to 5.
	faucetAccount = 9

	patience     = 3 * time.Minute
	pollInterval = 20 * time.Millisecond
	baseFee      = 1_000_000_000
	plainGas     = 21_000
)

var signer = types.LatestSignerForChainID(big.NewInt(1337))

type network struct {
	*devnet.Network
	faucet sync.Mutex
}

func start(t testing.TB, o devnet.Options) *network {
	o.Validators, o.FullNodes = validators, 2
	return &network{Network: devnet.ForTest(t, o)}
}

// client is ethclient at one node, for one test.
type client struct {
	*ethclient.Client
	t       testing.TB
	ctx     context.Context
	network *network
}

func (n *network) dial(t testing.TB, node int, scheme string) *client {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	c, err := ethclient.DialContext(ctx, strings.Replace(n.Nodes[node].URL(), "http", scheme, 1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return &client{c, t, ctx, n}
}

// must takes the result of a call that no test expects to fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func call[T any](c *client, method string, args ...any) (result T) {
	c.t.Helper()
	if err := c.Client.Client().CallContext(c.ctx, &result, method, args...); err != nil {
		c.t.Fatalf("%s: %v", method, err)
	}
	return result
}

func (c *client) until(what string, done func() bool) {
	c.t.Helper()
	for !done() {
		select {
		case <-time.After(pollInterval):
		case <-c.ctx.Done():
			c.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

type account struct {
	key     *ecdsa.PrivateKey
	address common.Address
}

// fresh returns a new account in a creation shard, counting round and round them.
func (n *network) fresh(i int) account {
	shards := n.Genesis.Params.Shards
	for {
		key := must(crypto.GenerateKey())
		if a := (account{key, crypto.PubkeyToAddress(key.PublicKey)}); shards.Of(a.address) == shard.ID(i%shards.Creation()) {
			return a
		}
	}
}

// funded returns a fresh account with 20 coins.
func (c *client) funded(i int) account {
	c.t.Helper()
	a := c.network.fresh(i)
	c.receipt(c.fund(a))
	return a
}

func (c *client) fund(a account) *types.Transaction {
	c.network.faucet.Lock()
	defer c.network.faucet.Unlock()
	faucet := account{preset.DevKey(faucetAccount), preset.DevAddress(faucetAccount)}
	return c.send(faucet.pay(must(c.PendingNonceAt(c.ctx, faucet.address)), a.address, coins(20)))
}

func coins(n uint64) *big.Int { return coin.Coins(n).Big() }

func (a account) pay(nonce uint64, to common.Address, value *big.Int, edits ...func(*types.DynamicFeeTx)) *types.Transaction {
	tx := &types.DynamicFeeTx{Nonce: nonce, To: &to, Value: value, Gas: plainGas, GasFeeCap: big.NewInt(baseFee)}
	for _, edit := range edits {
		edit(tx)
	}
	return types.MustSignNewTx(a.key, signer, tx)
}

func (c *client) send(tx *types.Transaction) *types.Transaction {
	c.t.Helper()
	if err := c.SendTransaction(c.ctx, tx); err != nil {
		c.t.Fatal(err)
	}
	return tx
}

// receipt polls, and so also checks that a poll never fails.
func (c *client) receipt(tx *types.Transaction) (r *types.Receipt) {
	c.t.Helper()
	c.until("a receipt", func() bool {
		r = call[*types.Receipt](c, "eth_getTransactionReceipt", tx.Hash())
		return r != nil
	})
	return r
}

type transfer struct {
	Status, Reason, Refusal string
	FromShard, ToShard      int
	Block, DeliveredBlock   uint64
	HashBlock               common.Hash
}

func (c *client) transferAt(status string, tx *types.Transaction) (way transfer) {
	c.t.Helper()
	c.until("a transfer to be "+status, func() bool {
		way = call[transfer](c, "dbscp_getTransfer", tx.Hash())
		return way.Status == status
	})
	return way
}

func (c *client) wantError(err error, text string) {
	c.t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		c.t.Errorf("got error %v, want %q", err, text)
	}
}
