package traffic

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/shard"
)

const warmUp = 3 // seconds, for the funding

// during runs a generator for as long as a scenario lasts.
func during(t *testing.T, l *ledger, rate int, scenario func()) {
	stop := l.start(t, rate)
	scenario()
	if err := stop(); !errors.Is(err, context.Canceled) {
		t.Errorf("the generator ended with %v", err)
	}
}

// checkRate allows for one tick's worth, which may fall on either side of a block.
func checkRate(t *testing.T, txs []*transfer.Tx, seconds, rate int) {
	t.Helper()
	if off := len(txs) - seconds*rate; max(off, -off) > 1+rate/10 {
		t.Errorf("%d transfers in %d s, want %d a second", len(txs), seconds, rate)
	}
}

func TestTransfersFlowSteadilyBetweenAllShards(t *testing.T) {
	for _, rate := range []int{1, 7, 100} {
		synctest.Test(t, func(t *testing.T) {
			l := newLedger()
			routes := map[[2]shard.ID]bool{}
			during(t, l, rate, func() {
				l.pass(warmUp)
				for range 5 {
					txs := l.pass(2)
					checkRate(t, txs, 2, rate)
					for _, tx := range txs {
						routes[[2]shard.ID{testShards.Of(tx.From), testShards.Of(tx.To)}] = true
					}
				}
			})
			if rate == 100 && len(routes) != 9 {
				t.Errorf("transfers took only the routes %v", routes)
			}
			if l.warnings != 0 || l.states[preset.DevAddress(0)].Nonce != 0 {
				t.Errorf("%d warnings, and dev account 0 is %+v", l.warnings, l.states[preset.DevAddress(0)])
			}
		})
	}
}

func TestASecondRunCarriesOnWithoutNewFunding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, funder := newLedger(), preset.DevAddress(preset.DevAccounts-1)
		during(t, l, 50, func() { l.pass(warmUp + 2) })
		funded := l.states[funder]
		during(t, l, 50, func() { checkRate(t, l.pass(4), 4, 50) })
		if funded.Nonce == 0 || l.states[funder] != funded {
			t.Errorf("the funder went from %+v to %+v", funded, l.states[funder])
		}
	})
}

func TestASlowNetworkIsKeptBusyButNotBuried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLedger()
		during(t, l, 60, func() {
			l.pass(warmUp)
			l.change(func() { l.capacity = 25 })
			checkRate(t, l.pass(40), 40, 25)
		})
		if l.warnings != 1 || l.peak > 60*int(backlogTime.Seconds()) {
			t.Errorf("%d warnings, and a pool of up to %d", l.warnings, l.peak)
		}
	})
}

func TestTheFlowRecoversFromAnOutageThatLosesThePool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLedger()
		during(t, l, 20, func() {
			l.pass(warmUp)
			l.change(func() { l.capacity = 0 })
			l.pass(2)
			l.change(func() { l.down = true })
			l.pass(3)
			l.change(func() { l.down, l.pool, l.capacity = false, nil, maxBacklog })
			l.pass(2 * int(patience.Seconds()))
			checkRate(t, l.pass(5), 5, 20)
		})
	})
}

func TestFundingNeverFallsBackOnDevAccountZero(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLedger()
		for i := 1; i < preset.DevAccounts; i++ {
			delete(l.states, preset.DevAddress(i))
		}
		stop := l.start(t, 10)
		txs := l.pass(warmUp)
		if err := stop(); !errors.Is(err, errNoFunder) || len(txs) != 0 {
			t.Errorf("%d transfers, and the error %v", len(txs), err)
		}
	})
}

func TestEveryCreationShardHasAccounts(t *testing.T) {
	for _, n := range []shard.Count{shard.MinCount, 6, 64, shard.MaxCount} {
		accounts := accountsFor(n)
		if len(accounts) < max(minAccounts, n.Creation()) || len(accounts) > bulk.MaxItems {
			t.Errorf("%d shards have %d accounts", n, len(accounts))
		}
		for i, a := range accounts {
			if int(n.Of(a.address)) != i%n.Creation() {
				t.Errorf("of %d shards, account %d lives in shard %d", n, i, n.Of(a.address))
			}
		}
	}
}

func TestTheFlowFollowsTheBaseFee(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLedger()
		during(t, l, 100, func() {
			l.pass(warmUp)
			l.change(func() { l.rules.BaseFee, l.pool = 3*testRules.BaseFee, nil })
			l.pass(int(patience/time.Second) + 5)
			checkRate(t, l.pass(2), 2, 100)
		})
	})
}
