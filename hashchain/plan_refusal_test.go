package hashchain_test

import (
	"testing"

	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestNoPlanIsMadeThatTheChainWouldRefuse(t *testing.T) {
	chain := chaintest.New(chaintest.Genesis(1, 2)).Chain
	next := chain.Params
	next.BaseFee++
	if _, err := chain.Plan(next); err != nil {
		t.Fatal(err)
	}
	endless := next
	endless.MinEpochBlocks, endless.Heartbeat = 1_000_000, next.EpochTime
	if _, err := chain.Plan(endless); err == nil {
		t.Error("a plan makes an idle epoch last for years")
	}
	next.ChainID++
	if _, err := chain.Plan(next); err == nil {
		t.Error("a plan changes the chain id")
	}
}
