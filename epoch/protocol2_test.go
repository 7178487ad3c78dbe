package epoch_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
)

func upgraded(stakes ...uint64) *beacon {
	b := newBeacon(stakes...)
	b.Enter(2)
	return b
}

func (b *beacon) wantEarned(t *testing.T, coins ...uint64) {
	t.Helper()
	for i, want := range coins {
		if got := b.Earned(b.validator(i)); got != coin.Coins(want) {
			t.Errorf("validator %d has earned %s coins, not %d", i, got.InCoins(), want)
		}
	}
}

func TestACoinEarnsTheSameHoweverStakeIsSplitAndHalfInTheHouse(t *testing.T) {
	b := upgraded(300, 100, 200)
	for i, stake := range []uint64{300, 100, 200} {
		b.do(t, 3+i, stake, create(3+i, epoch.House))
	}
	b.close(coin.Coins(18))
	b.wantEarned(t, 6, 2, 4, 3, 1, 2)
}

func TestAnAbsentSenatorEarnsNothingThoughItStaysOnline(t *testing.T) {
	b := upgraded(100, 100, 100)
	b.close(coin.Coins(6))
	b.close(coin.Coins(6), 0)
	equal(t, "its status", b.validator(0).Status, epoch.Online)
	b.wantEarned(t, 2, 5, 5)
	b.close(coin.Coins(6), 0, 1, 2)
	b.wantEarned(t, 2, 5, 5)
	b.close(coin.Coins(6))
	b.wantEarned(t, 6, 9, 9)
}

func TestASenatorEarnsOnlyOnceItHasASeat(t *testing.T) {
	b := upgraded(100)
	b.do(t, 1, 100, create(1, epoch.Senate))
	equal(t, "its keys", b.request(1, keys(2, 10)), nil)
	for range 3 {
		b.close(coin.Coins(2))
	}
	b.wantEarned(t, 5, 1)
}

func TestTheHouseKeepsWhatItEarnedByTheHeadAndThenEarnsByStake(t *testing.T) {
	b := newBeacon(100)
	b.do(t, 1, 100, create(1, epoch.House))
	b.do(t, 2, 700, create(2, epoch.House))
	b.close(coin.Coins(10))
	b.Enter(2)
	b.wantEarned(t, 6, 2, 2)
	b.close(coin.Coins(10))
	b.wantEarned(t, 8, 3, 9)
}

func TestNoCoinIsMadeOrLostAcrossTheSwitch(t *testing.T) {
	for seed := range uint64(20) {
		b, chance := newBeacon(100, 230, 170, 410, 190, 333), rand.New(rand.NewPCG(seed, 0))
		var supply, paid coin.Amount
		supply = b.Holdings()
		for step := range 300 {
			i, coins := chance.IntN(9), 100+chance.Uint64N(50)
			switch role := epoch.Role(chance.IntN(2)); chance.IntN(8) {
			case 0:
				supply, _ = supply.Plus(coin.Coins(coins)), b.call(i, coins, create(i, role))
			case 1:
				supply, _ = supply.Plus(coin.Coins(coins)), b.call(i, coins, &epoch.Deposit{})
			case 2:
				_ = b.call(i, 0, withdraw(coins))
			case 3:
				_ = b.call(i, 0, new(epoch.Update(profile(i, role))))
			case 4:
				_ = b.call(i, 0, &epoch.ChangeStatus{Online: role == epoch.Senate})
			case 5:
				_ = b.call(i, 0, &epoch.Settle{})
			default:
				fees := coin.Wei(chance.Uint64())
				supply = supply.Plus(fees)
				if b.close(fees, i); step > 100 {
					b.Enter(2)
				}
			}
			var earned coin.Amount
			for j := range b.Validators {
				earned = earned.Plus(b.Earned(&b.Validators[j]))
			}
			if paid = paid.Plus(b.paid()); b.Holdings().Plus(paid) != supply || earned != b.Pool.Owed {
				t.Fatalf("seed %d, step %d: %v of %v is there, and %v is earned of %v owed", seed, step, b.Holdings().Plus(paid), supply, earned, b.Pool.Owed)
			}
		}
	}
}

// crowd adds house validators, whose addresses come after those of the numbered ones.
func (b *beacon) crowd(count int, like epoch.Validator) {
	for like.Role = epoch.House; count > 0; count-- {
		like.Address = common.Address{0xff}
		binary.BigEndian.PutUint32(like.Address[1:], uint32(len(b.Validators)))
		b.Validators = append(b.Validators, like)
	}
}

func TestInAFullRegistryALargerStakeDisplacesTheSmallest(t *testing.T) {
	b := upgraded(100, 500) // the smallest is not the last voter
	b.crowd(epoch.MaxValidators-2, epoch.Validator{Stake: coin.Coins(200)})
	before := codec.Encode(b.Validators)
	if err := b.call(2, 100, create(2, epoch.House)); err == nil || !slices.Equal(codec.Encode(b.Validators), before) {
		t.Fatalf("an equal stake gives %v, or changes the registry", err)
	}
	equal(t, "its refund", b.paid(), coin.Coins(100))
	b.do(t, 2, 101, create(2, epoch.House))
	if v := b.validator(0); !v.Stake.IsZero() || len(v.Unbonding) != 1 || v.Unbonding[0] != (epoch.Withdrawal{Due: 3, Amount: coin.Coins(100)}) {
		t.Errorf("the displaced validator is %+v", v)
	}
	if err := b.call(0, 101, &epoch.Deposit{}); err == nil {
		t.Error("it comes back by a deposit with no larger stake")
	}
	b.do(t, 0, 102, &epoch.Deposit{})
	equal(t, "the stake that it displaces in turn", b.validator(2).Stake, coin.Amount{})
}

func TestTheLastVoterIsNotDisplaced(t *testing.T) {
	b := upgraded(100)
	b.crowd(epoch.MaxValidators-1, epoch.Validator{Stake: coin.Coins(200)})
	if err := b.call(1, 200, create(1, epoch.House)); err == nil {
		t.Error("a stake no larger than the second smallest gets in")
	}
	b.do(t, 1, 201, create(1, epoch.House))
	equal(t, "the voter's stake", b.validator(0).Stake, coin.Coins(100))
	equal(t, "the second smallest", b.Validators[2].Stake, coin.Amount{})
}

func TestEachThousandUnbondingBeyondAFullRegistryDoubleTheStakeToEnter(t *testing.T) {
	b := upgraded(100)
	b.crowd(epoch.MaxValidators+1999, epoch.Validator{Unbonding: []epoch.Withdrawal{{Due: 3, Amount: coin.Coins(100)}}})
	if err := b.call(1, 399, create(1, epoch.House)); err == nil || !strings.Contains(err.Error(), "unbonding") {
		t.Errorf("got %v", err)
	}
	b.do(t, 1, 400, create(1, epoch.House))
}
