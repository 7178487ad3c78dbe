package promise

import (
	"context"
	"math/big"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
)

// The first release stored no account's past, so the node must work it out from the blocks.
func TestTheFirstReleasesHomeGivesBalancesAndNoncesAtItsOldBlocks(t *testing.T) {
	was, ctx := first.facts(t), t.Context()
	_, eth := start(t, first.unpack(t)[0], "")

	tx, _, err := eth.TransactionByHash(ctx, was.Transfer)
	if err != nil {
		t.Fatal(err)
	}
	sender := must[common.Address](t)(types.Sender(types.LatestSignerForChainID(tx.ChainId()), tx))
	block := must[*types.Header](t)(eth.HeaderByHash(ctx, was.Block)).Number
	for _, address := range []common.Address{sender, was.Receiver} {
		eventually(t, "the past does not reach genesis", func(ctx context.Context) (*big.Int, error) { return eth.BalanceAt(ctx, address, common.Big0) })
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
