package promise

import (
	"context"
	"encoding/json"
	"math/big"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/node"
)

// Version 1 stored no account's past, so the node must work it out from the blocks.
func TestVersion1GivesBalancesAndNoncesAtItsOldBlocks(t *testing.T) {
	var was facts
	if err := json.Unmarshal(read(t, "facts.json"), &was); err != nil {
		t.Fatal(err)
	}
	n := must[*node.Node](t)(node.Start(unpackHome(t), anyPorts))
	defer func() { _ = n.Close() }()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	eth := must[*ethclient.Client](t)(ethclient.DialContext(ctx, n.URL()))
	defer eth.Close()

	tx, _, err := eth.TransactionByHash(ctx, was.Transfer)
	if err != nil {
		t.Fatal(err)
	}
	sender := must[common.Address](t)(types.Sender(types.LatestSignerForChainID(tx.ChainId()), tx))
	block := must[*types.Header](t)(eth.HeaderByHash(ctx, was.Block)).Number
	for _, address := range []common.Address{sender, was.Receiver} {
		for _, err := eth.BalanceAt(ctx, address, common.Big0); err != nil; _, err = eth.BalanceAt(ctx, address, common.Big0) {
			select {
			case <-ctx.Done():
				t.Fatalf("the past does not reach genesis: %v", err)
			case <-time.After(20 * time.Millisecond):
			}
		}
	}
	for back := range int64(2) {
		at := new(big.Int).Sub(block, big.NewInt(back))
		balance := new(big.Int).Sub(was.Balance, new(big.Int).Mul(tx.Value(), big.NewInt(back)))
		if got, err := eth.BalanceAt(ctx, was.Receiver, at); err != nil || got.Cmp(balance) != 0 {
			t.Errorf("at block %v the balance is %v, not %v: %v", at, got, balance, err)
		}
		if got, err := eth.NonceAt(ctx, sender, at); err != nil || got != tx.Nonce()+1-uint64(back) {
			t.Errorf("at block %v the nonce is %d, and the transfer's %d: %v", at, got, tx.Nonce(), err)
		}
	}
}
