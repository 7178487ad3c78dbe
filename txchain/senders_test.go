package txchain_test

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/txchain"
)

func TestAKnownTransactionPaysItsBlocksBaseFee(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(1, 2))
	known := n.Transfer(chaintest.Account(2, 0, 0), common.Address{1}, coin.Wei(1), nil)
	parsed, err := transfer.Rules{ChainID: n.Chain.ChainID, BaseFee: 7}.Parse(known.Raw)
	if err != nil {
		t.Fatal(err)
	}
	txs, err := txchain.Senders([]*transfer.Parsed{parsed}, nil, func(common.Hash) *transfer.Tx { return known })
	if err != nil || txs[0].Fee != coin.Wei(7*21_000) || txs[0].From != known.From {
		t.Errorf("got %+v, %v", txs, err)
	}
}
