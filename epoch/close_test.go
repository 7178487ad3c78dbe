package epoch_test

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/keyevolve"
)

func TestRewardsGoByStakeToTheSenateAndEquallyToTheHouse(t *testing.T) {
	b := newBeacon(100, 200)
	b.close(coin.Coins(30))
	b.do(t, 2, 100, create(2, epoch.House))
	b.do(t, 3, 900, create(3, epoch.House))
	b.close(coin.Coins(100))
	for i, want := range []uint64{10 + 20, 20 + 40, 20, 20} {
		b.do(t, i, 0, &epoch.Settle{})
		b.do(t, i, 0, &epoch.Settle{})
		equal(t, "settled", b.paid(), coin.Coins(want))
	}
}

func TestADepositEarnsNothingOfThePast(t *testing.T) {
	b := newBeacon(100, 100)
	b.close(coin.Coins(2))
	b.do(t, 0, 900, &epoch.Deposit{})
	equal(t, "earned", b.Earned(b.validator(0)), coin.Coins(1))
}

func TestTheSubsidyLastsAsLongAsTheReserveAndTheResidueCarriesOver(t *testing.T) {
	b := newBeacon(100)
	b.Pool.Reserve, b.at.Rules.Subsidy = coin.Wei(230), coin.Wei(60)
	for _, want := range []uint64{0, 100, 100, 200, 200} {
		b.pass(1)
		equal(t, "earned", b.Earned(b.validator(0)), coin.Wei(want))
	}
	equal(t, "the residue", b.Pool.Unshared, coin.Wei(30))
}

func TestAbsenceIsCapped(t *testing.T) {
	for name, c := range map[string]struct {
		stakes []uint64
		absent []int
		voters int
	}{
		"at a fifth of the stake":   {slices.Repeat([]uint64{100}, 10), []int{0, 1, 2, 3, 4}, 8},
		"at four validators":        {[]uint64{100, 100, 1000, 1000, 1000}, []int{0, 1}, 4},
		"so a large one stays":      {[]uint64{200, 100, 100, 100, 100, 100}, []int{0}, 6},
		"and spares all who showed": {slices.Repeat([]uint64{100}, 10), nil, 10},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBeacon(c.stakes...)
			for range 5 {
				b.close(coin.Amount{}, c.absent...)
				equal(t, "voters", len(b.coming), c.voters)
			}
		})
	}
}

func TestStakeWithoutKeysNeitherWidensNorUsesUpTheAbsenceCap(t *testing.T) {
	b := newBeacon(slices.Repeat([]uint64{100}, 10)...)
	b.do(t, 10, 5000, create(10, epoch.Senate))
	b.close(coin.Amount{}, 0, 1, 2, 3, 4)
	equal(t, "voters", len(b.coming), 8)
}

func TestAnAbsentValidatorEarnsNothingUntilItReturnsByRequest(t *testing.T) {
	b := newBeacon(100, 100, 100, 100, 100)
	b.close(coin.Coins(4), 0)
	equal(t, "in the table", b.willVote(0), false)
	equal(t, "earned", b.Earned(b.validator(0)), coin.Amount{})
	equal(t, "its request", b.request(0, nil), nil)
	b.close(coin.Coins(5))
	equal(t, "back in the table", b.willVote(0), true)
	equal(t, "earned", b.Earned(b.validator(0)), coin.Coins(1))
}

func TestASenatorWithoutKeysEarnsNothing(t *testing.T) {
	b := newBeacon(100)
	b.do(t, 1, 100, create(1, epoch.Senate))
	for range 3 {
		b.close(coin.Coins(1))
		equal(t, "saying that it is present", b.request(1, nil), nil)
	}
	equal(t, "earned", b.Earned(b.validator(1)), coin.Amount{})
}

func TestANodeWhoseKeysRanOutRenewsThemAndReturns(t *testing.T) {
	b := newBeacon(100, 100)
	b.validator(1).Keys[0].Epochs = 3
	b.pass(6)
	equal(t, "in the table", b.willVote(1), false)
	equal(t, "its renewal", b.request(1, keys(8, 20)), nil)
	b.pass(1)
	equal(t, "its keys in the table", b.coming[1].Keys, *keys(8, 20))
}

func TestAnOldKeyRootIsKeptWhileEvidenceAgainstItCounts(t *testing.T) {
	b := newBeacon(100)
	equal(t, "the renewal", b.request(0, keys(2, 50)), nil)
	for b.pass(1); b.at.Rules.EvidenceCounts(1, b.at.Epoch.Number); b.pass(1) {
		root, _ := b.validator(0).KeysIn(1)
		equal(t, "the root of epoch 1", root, *keys(0, 100))
	}
	equal(t, "roots kept", len(b.validator(0).Keys), 1)
}

func TestRenewingEveryEpochCannotGrowTheStateWithoutBound(t *testing.T) {
	b := newBeacon(100)
	b.at.Rules.KeyEpochs, b.at.Rules.WithdrawalEpochs = 100, 50
	granted := 0
	for range 120 {
		if b.request(0, keys(epoch.FirstRenewable(b.at.Epoch.Number), 100)) == nil {
			granted++
		}
		b.pass(1)
		equal(t, "at most 9 roots are kept", len(b.validator(0).Keys) <= 9, true)
	}
	equal(t, "renewals go on as old roots are forgotten", granted > 16, true)
}

func TestARequestIsRefusedUnlessItIsFreshUsefulAndTheNodesOwn(t *testing.T) {
	b := newBeacon(100, 100)
	early := epoch.NewRequest(b.at, chaintest.Node(0), address(0), nil)
	ahead := b.at
	ahead.Epoch = &epoch.Epoch{Number: 1}
	premade := epoch.NewRequest(ahead, chaintest.Node(0), address(0), nil)
	b.pass(1)
	equal(t, "the first renewal", b.request(1, keys(3, 8)), nil)
	signed := func(node, validator int, renewal *keyevolve.Root) *epoch.Request {
		return epoch.NewRequest(b.at, chaintest.Node(node), address(validator), renewal)
	}
	swapped := signed(0, 0, keys(3, 8))
	swapped.Renewal = keys(3, 9)
	for name, q := range map[string]*epoch.Request{
		"of the last epoch":          early,
		"made before the seed":       premade,
		"of a stranger":              signed(5, 5, nil),
		"signed by another node":     signed(1, 0, nil),
		"with its root swapped":      swapped,
		"for a frozen table":         signed(0, 0, keys(2, 8)),
		"for no epochs":              signed(0, 0, keys(3, 0)),
		"for too many epochs":        signed(0, 0, keys(3, keyevolve.MaxEpochs+1)),
		"renewing for a second time": signed(1, 1, keys(3, 9)),
	} {
		if b.CheckRequest(b.at, q, false) == nil && b.VerifyRequest(b.at, q) == nil {
			t.Errorf("a request %s was accepted", name)
		}
	}
	if b.CheckRequest(b.at, signed(0, 0, nil), true) == nil {
		t.Error("a validator that is known to be present could say so again")
	}
}
