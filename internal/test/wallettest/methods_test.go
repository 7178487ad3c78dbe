package wallettest

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum"
	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/ethclient"
	"github.com/ethereum/go-ethereum/rlp"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
)

func tipping(wei int64) func(*types.DynamicFeeTx) {
	return func(tx *types.DynamicFeeTx) { tx.GasTipCap, tx.GasFeeCap = big.NewInt(wei), big.NewInt(baseFee+wei) }
}

func feeHistoryGivesTheTipsThatWerePaid(t *testing.T, c *client) {
	alice := c.funded(0)
	for nonce, tip := range []int64{0, 0, 0, 0, 0, 0, 0, 7, 7} {
		c.send(alice.pay(uint64(nonce+1), alice.address, nil, tipping(tip)))
	}
	number := c.receipt(c.send(alice.pay(0, alice.address, nil, tipping(2000*baseFee)))).BlockNumber

	var tips []*big.Int // one for each unit of gas, since other tests' transfers may share the block
	for _, r := range must(c.BlockReceipts(c.ctx, gethrpc.BlockNumberOrHashWithNumber(gethrpc.BlockNumber(number.Int64())))) {
		tips = append(tips, slices.Repeat([]*big.Int{new(big.Int).Sub(r.EffectiveGasPrice, big.NewInt(baseFee))}, int(r.GasUsed))...)
	}
	slices.SortFunc(tips, (*big.Int).Cmp)
	percentiles := []float64{0, 50, 70, 75, 90, 95, 100}
	for i, got := range must(c.FeeHistory(c.ctx, 1, number, percentiles)).Reward[0] {
		if want := tips[max(1, int(float64(len(tips))*percentiles[i]/100))-1]; got.Cmp(want) != 0 {
			t.Errorf("percentile %v is %v, not %v", percentiles[i], got, want)
		}
	}
}

func rawFormsDecodeToWhatWasSent(t *testing.T, c *client) {
	alice := c.funded(1)
	tx := c.send(alice.pay(0, alice.address, coins(1)))
	r := c.receipt(tx)
	number, index := hexutil.Big(*r.BlockNumber), hexutil.Uint(r.TransactionIndex)
	for method, args := range map[string][]any{
		"eth_getRawTransactionByHash": {tx.Hash()}, "debug_getRawTransaction": {tx.Hash()},
		"eth_getRawTransactionByBlockNumberAndIndex": {&number, index}, "eth_getRawTransactionByBlockHashAndIndex": {r.BlockHash, index},
	} {
		if raw := call[hexutil.Bytes](c, method, args...); crypto.Keccak256Hash(raw) != tx.Hash() {
			t.Errorf("%s gives %v", method, raw)
		}
	}
	if raw := call[hexutil.Bytes](c, "debug_getRawHeader", &number); crypto.Keccak256Hash(raw) != r.BlockHash {
		t.Errorf("the header is %v", raw)
	}
	if header := call[*types.Header](c, "eth_getHeaderByHash", r.BlockHash); header.Hash() != r.BlockHash {
		t.Errorf("the header is %+v", header)
	}
	var block types.Block
	if err := rlp.DecodeBytes(call[hexutil.Bytes](c, "debug_getRawBlock", r.BlockHash), &block); err != nil || block.Hash() != r.BlockHash || block.Transactions()[index].Hash() != tx.Hash() {
		t.Errorf("the raw block differs: %v", err)
	}
	if raw := call[[]hexutil.Bytes](c, "debug_getRawReceipts", &number)[index]; !slices.Equal(raw, must(r.MarshalBinary())) {
		t.Errorf("the receipt is %v", raw)
	}
}

func aStuckTransferIsFoundWithoutItsHash(t *testing.T, c *client) {
	alice := c.funded(2)
	stuck := c.network.dial(t, otherFullNode, "http").send(alice.pay(3, alice.address, coins(1)))
	type byNonce = map[string]*types.Transaction
	if from := call[map[string]byNonce](c, "txpool_contentFrom", alice.address); len(from["pending"]) > 0 || len(from["queued"]) != 1 || from["queued"]["3"].Hash() != stuck.Hash() {
		t.Errorf("her pool is %v", from)
	}
	c.until("it to be listed", func() bool {
		return call[map[string]map[string]byNonce](c, "txpool_content")["queued"][alice.address.Hex()]["3"] != nil &&
			call[map[string]hexutil.Uint](c, "txpool_status")["queued"] > 0 &&
			call[map[string]map[string]map[string]string](c, "txpool_inspect")["queued"][alice.address.Hex()]["3"] ==
				fmt.Sprintf("%v: %v wei + 21000 gas × %d wei", alice.address, coins(1), baseFee)
	})
}

func newTransactionsAndReceiptsAreAnnounced(t *testing.T, c *client) {
	alice := c.funded(0)
	stuck, paid := alice.pay(5, alice.address, nil), alice.pay(0, alice.address, nil)
	filter := call[string](c, "eth_newPendingTransactionFilter")
	pending, receipts := make(chan *types.Transaction), make(chan []*types.Receipt)
	defer must(c.Client.Client().EthSubscribe(c.ctx, pending, "newPendingTransactions", true)).Unsubscribe()
	defer must(c.SubscribeTransactionReceipts(c.ctx, &ethereum.TransactionReceiptsQuery{TransactionHashes: []common.Hash{paid.Hash()}}, receipts)).Unsubscribe()
	c.send(stuck)
	c.network.dial(t, otherFullNode, "http").send(paid)

	for heard := map[common.Hash]bool{}; !heard[stuck.Hash()] || !heard[paid.Hash()] || receipts != nil; {
		select {
		case tx := <-pending:
			heard[tx.Hash()] = true
		case list := <-receipts:
			if receipts = nil; len(list) != 1 || list[0].TxHash != paid.Hash() {
				t.Errorf("the receipts are %v", list)
			}
		case <-c.ctx.Done():
			t.Fatalf("heard only of %v", heard)
		}
	}
	if polled := call[[]common.Hash](c, "eth_getFilterChanges", filter); !slices.Contains(polled, stuck.Hash()) || !slices.Contains(polled, paid.Hash()) {
		t.Errorf("the filter gives %v", polled)
	}
	if polled := call[[]common.Hash](c, "eth_getFilterChanges", filter); slices.Contains(polled, stuck.Hash()) || slices.Contains(polled, paid.Hash()) {
		t.Errorf("the filter gives them again: %v", polled)
	}
}

func anEstimateFailsWithTheBeaconsReason(t *testing.T, c *client) {
	deposit := ethereum.CallMsg{From: c.funded(1).address, To: &epoch.StakingAddress, Value: coins(1), Data: epoch.EncodeOperation(&epoch.Deposit{})}
	var err error
	c.until("no other operation to be in flight", func() bool {
		_, err = c.EstimateGas(c.ctx, deposit)
		return err != nil
	})
	data, _ := ethclient.RevertErrorData(err)
	if reason, bad := abi.UnpackRevert(data); !strings.HasPrefix(reason, "the sender has no validator") || err.Error() != "execution reverted: "+reason {
		t.Error(errors.Join(err, bad))
	}
	settle := ethereum.CallMsg{From: c.network.Genesis.Validators[0].Address, To: &epoch.StakingAddress, Data: epoch.EncodeOperation(&epoch.Settle{})}
	if _, err := c.EstimateGas(c.ctx, settle); err != nil {
		t.Errorf("an operation that would be carried out: %v", err)
	}
}
