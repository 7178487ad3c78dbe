package chaintest_test

import (
	"testing"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestATransferCrossesShardsAndEpochsWithTheSupplyUnchanged(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(4, 3))
	supply, to := n.Supply(), chaintest.Address(chaintest.Account(3, 1, chaintest.Funded))
	n.Commit(n.Transfer(chaintest.Account(3, 0, 0), to, coin.Coins(1), nil))
	n.CloseEpoch()
	n.CloseEpoch()
	if account, _ := n.Trees[1].Get(to); account.Balance != coin.Coins(1) || n.Supply() != supply || n.State.Current.Number != 2 {
		t.Fatalf("balance %v, supply %v of %v, epoch %d", account.Balance, n.Supply(), supply, n.State.Current.Number)
	}
}
