package rpc

import (
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/keyevolve"
)

func TestANewValidatorIsPendingEvenIfAnEpochClosesBeforeItHasKeys(t *testing.T) {
	v := &epoch.Validator{Stake: coin.Coins(1000), Status: epoch.Absent}
	if got := statusOf(v, false); got != "pending" {
		t.Errorf("with no keys yet it is %s", got)
	}
	v.Keys = []keyevolve.Root{{}}
	if got := statusOf(v, false); got != "offline" {
		t.Errorf("once it has had keys, an absent one is %s", got)
	}
}
