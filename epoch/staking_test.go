package epoch_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestANewValidatorVotesTwoEpochsAfterItHasKeys(t *testing.T) {
	b := newBeacon(1000)
	b.do(t, 1, 100, create(1, epoch.Senate))
	b.do(t, 1, 50, &epoch.Deposit{})
	equal(t, "its renewal", b.request(1, keys(2, 8)), nil)
	b.pass(1)
	equal(t, "members in epoch 1", len(b.at.Epoch.Table), 1)
	b.do(t, 1, 999, &epoch.Deposit{})
	b.pass(1)
	equal(t, "its stake in epoch 2", b.at.Epoch.Table[1].Stake, 150)
}

func TestUpdateAndChangeStatusShapeTheNextTable(t *testing.T) {
	b := newBeacon(1000, 1000, 1000)
	moved := epoch.Update{Name: "moved", Peer: chaintest.Peer(9), Consent: epoch.Consent(chaintest.Node(9), network, address(0))}
	b.do(t, 0, 0, &moved)
	b.do(t, 1, 0, new(epoch.Update(profile(1, epoch.House))))
	b.do(t, 2, 0, &epoch.ChangeStatus{})
	equal(t, "a paused validator's request", b.request(2, nil), nil)
	b.pass(1)
	equal(t, "members", len(b.coming), 1)
	equal(t, "the peer", b.coming[0].Peer, chaintest.Peer(9))
	equal(t, "the name", b.validator(0).Name, "moved")
	b.do(t, 2, 0, &epoch.ChangeStatus{Online: true})
	b.pass(1)
	equal(t, "back in the table", b.willVote(2), true)
}

func TestARefusedOperationChangesNothingAndIsRefunded(t *testing.T) {
	data := epoch.EncodeOperation
	altered := func(alter func(*epoch.Create)) []byte {
		op := create(5, epoch.Senate)
		alter(op)
		return data(op)
	}
	consent := func(node int, genesis common.Hash, operator int) [64]byte {
		return epoch.Consent(chaintest.Node(node), genesis, address(operator))
	}
	for name, c := range map[string]struct {
		from   int
		coins  uint64
		data   []byte
		reason string
	}{
		"no operation":              {0, 7, []byte("hello"), "needs the data"},
		"another tag":               {0, 7, codec.Encode([]any{"stake", uint(3), []any{}}), "needs the data"},
		"an unknown code":           {0, 7, codec.Encode([]any{"staking", uint(7), []any{}}), "no staking operation 7"},
		"a malformed message":       {0, 7, codec.Encode([]any{"staking", uint(3), uint(1)}), "malformed"},
		"a value with settle":       {0, 7, data(&epoch.Settle{}), "take a value"},
		"a deposit by a stranger":   {5, 7, data(&epoch.Deposit{}), "no validator"},
		"a deposit by the expelled": {1, 700, data(&epoch.Deposit{}), "expelled"},
		"a deposit below minimum":   {2, 7, data(&epoch.Deposit{}), "below the minimum"},
		"a second validator":        {0, 100, data(create(0, epoch.Senate)), "already has"},
		"too little stake":          {5, 99, data(create(5, epoch.Senate)), "below the minimum"},
		"an unknown role":           {5, 100, altered(func(op *epoch.Create) { op.Role = 2 }), "role"},
		"a line break in the name":  {5, 100, altered(func(op *epoch.Create) { op.Name = "a\nb" }), "name"},
		"a long name":               {5, 100, altered(func(op *epoch.Create) { op.Name = strings.Repeat("n", 65) }), "name"},
		"consent to another":        {5, 100, altered(func(op *epoch.Create) { op.Consent = consent(5, network, 6) }), "consent"},
		"consent on another chain":  {5, 100, altered(func(op *epoch.Create) { op.Consent = consent(5, common.Hash{}, 5) }), "consent"},
		"another node's consent":    {5, 100, altered(func(op *epoch.Create) { op.Consent = consent(6, network, 5) }), "consent"},
		"a node that is taken": {5, 100, altered(func(op *epoch.Create) {
			op.Peer, op.Consent = chaintest.Peer(0), consent(0, network, 5)
		}), "already runs"},
		"an update without consent": {0, 0, data(&epoch.Update{Peer: chaintest.Peer(7)}), "consent"},
		"withdrawing nothing":       {0, 0, data(withdraw(0)), "above zero"},
		"withdrawing too much":      {0, 0, data(withdraw(1001)), "at most the stake"},
		"leaving a crumb":           {0, 0, data(withdraw(901)), "less than the minimum"},
		"the last voter leaving":    {0, 0, data(withdraw(1000)), "senate empty"},
		"the last voter pausing":    {0, 0, data(&epoch.ChangeStatus{}), "senate empty"},
		"the last voter moving":     {0, 0, data(new(epoch.Update(profile(0, epoch.House)))), "senate empty"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBeacon(1000, 1000, 1000)
			b.Slash(b.at, b.validator(1))
			b.do(t, 2, 0, withdraw(1000))
			want, call := b.Clone(), epoch.Call{Tx: common.Hash{'t'}, From: address(c.from), Value: coin.Coins(c.coins), Data: c.data}
			if c.coins > 0 {
				want.Payouts = []epoch.Payout{{To: call.From, Amount: call.Value, Cause: call.Tx}}
			}
			if err := b.Operate(b.at, call); err == nil || !strings.Contains(err.Error(), c.reason) {
				t.Errorf("got %v, want a refusal that says %q", err, c.reason)
			}
			if !bytes.Equal(codec.Encode(b.Registry), codec.Encode(want)) {
				t.Errorf("the registry is %+v, want %+v", b.Registry, want)
			}
		})
	}
}

func TestAFullRegistryMakesRoomOnlyByForgettingTheExpelled(t *testing.T) {
	b := newBeacon(1000)
	for i := 1; i < epoch.MaxValidators; i++ {
		b.Validators = append(b.Validators, epoch.Validator{Address: common.Address{0xff, byte(i >> 8), byte(i)}})
	}
	if err := b.call(1, 100, create(1, epoch.Senate)); err == nil || b.paid() != coin.Coins(100) {
		t.Fatalf("got %v, want a refusal with its refund", err)
	}
	b.Validators[7].Status = epoch.Expelled
	b.do(t, 1, 100, create(1, epoch.Senate))
	equal(t, "validators", len(b.Validators), epoch.MaxValidators)
}

func TestAWithdrawalIsPaidOnceWhenEvidenceOfItsLastEpochHasExpired(t *testing.T) {
	b := newBeacon(1000, 1000)
	b.do(t, 1, 0, withdraw(400))
	b.do(t, 1, 0, withdraw(600))
	const lastVoted = 1
	for b.at.Rules.EvidenceCounts(lastVoted, max(b.at.Epoch.Number, lastVoted)) {
		equal(t, "paid while it could be slashed", b.paid(), coin.Amount{})
		b.pass(1)
		equal(t, "in a later table", b.willVote(1), false)
	}
	equal(t, "paid", b.paid(), coin.Coins(1000))
	b.pass(10)
	equal(t, "paid later", b.paid(), coin.Amount{})
	equal(t, "its entry", b.validator(1), nil)
}

func TestManyWithdrawalsWaitInABoundedListAndNoneIsPaidEarly(t *testing.T) {
	b := newBeacon(1000, 1000)
	b.at.Rules.WithdrawalEpochs = 30
	for range 20 {
		b.do(t, 1, 0, withdraw(1))
		b.pass(1)
	}
	equal(t, "waiting", len(b.validator(1).Unbonding), 16)
	b.pass(29)
	equal(t, "paid before the last is due", b.paid(), coin.Coins(15))
	b.pass(1)
	equal(t, "paid with the last", b.paid(), coin.Coins(5))
}

func TestSlashingTakesBondedAndUnbondingStakeAndExpelsForGood(t *testing.T) {
	b := newBeacon(1000, 1000)
	b.close(coin.Coins(20))
	b.do(t, 1, 0, withdraw(500))
	b.pass(1)
	b.Slash(b.at, b.validator(1))
	equal(t, "the pool", b.Pool.Unshared, coin.Coins(100+10))
	b.pass(10)
	equal(t, "paid", b.paid(), coin.Coins(900))
	equal(t, "in the table", b.willVote(1), false)
	if b.request(1, nil) == nil || b.call(1, 0, &epoch.ChangeStatus{Online: true}) == nil || b.call(1, 100, create(1, epoch.Senate)) == nil {
		t.Error("the expelled validator found a way back")
	}
}

func TestTheTableCarriesOnIfItsLastMemberIsExpelled(t *testing.T) {
	b := newBeacon(1000)
	b.Slash(b.at, b.validator(0))
	b.pass(3)
	equal(t, "members", len(b.coming), 1)
}

func TestHoldingsAreConservedAndTheSenateNeverEmpties(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBeacon(1000, 333, 100, 100, 100, 100)
		b.Pool.Reserve, b.at.Rules.Subsidy = coin.Coins(10), coin.Wei(3e18+1)
		total, who := b.Holdings(), rapid.IntRange(0, 7)
		t.Repeat(map[string]func(*rapid.T){
			"operate": func(t *rapid.T) {
				i, role := who.Draw(t, "who"), epoch.Role(rapid.IntRange(0, 1).Draw(t, "role"))
				coins := rapid.SampledFrom([]uint64{0, 100, 233, 1000})
				op := rapid.SampledFrom([]epoch.Operation{
					withdraw(coins.Draw(t, "amount")), &epoch.Settle{}, &epoch.Deposit{}, create(i, role),
					new(epoch.Update(profile(i, role))), &epoch.ChangeStatus{Online: role == epoch.Senate},
				}).Draw(t, "operation")
				value := coins.Draw(t, "value")
				total = total.Plus(coin.Coins(value))
				_ = b.call(i, value, op) // a refusal must conserve them too
			},
			"renew": func(t *rapid.T) {
				_ = b.request(who.Draw(t, "who"), keys(epoch.FirstRenewable(b.at.Epoch.Number), 2))
			},
			"slash": func(t *rapid.T) {
				if v := b.validator(who.Draw(t, "who")); v != nil && !v.Expelled() {
					b.Slash(b.at, v)
				}
			},
			"close": func(t *rapid.T) {
				fees := coin.Wei(rapid.Uint64().Draw(t, "fees"))
				total = total.Plus(fees)
				b.close(fees, who.Draw(t, "absent"))
			},
			"pay": func(*rapid.T) { total, _ = total.Sub(b.paid()) },
			"": func(t *rapid.T) {
				var earned coin.Amount
				for i := range b.Validators {
					earned = earned.Plus(b.Earned(&b.Validators[i]))
				}
				if b.Holdings() != total || earned != b.Pool.Owed || len(b.coming) == 0 {
					t.Fatalf("holdings %v of %v, earned %v of %v owed, %d members", b.Holdings(), total, earned, b.Pool.Owed, len(b.coming))
				}
			},
		})
	})
}

func FuzzDecodeOperation(f *testing.F) {
	for _, op := range []epoch.Operation{
		create(0, epoch.House), &epoch.Update{}, &epoch.Deposit{}, withdraw(5), &epoch.ChangeStatus{Online: true}, &epoch.Settle{},
	} {
		f.Add(epoch.EncodeOperation(op))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if op, err := epoch.DecodeOperation(data); err == nil && !bytes.Equal(epoch.EncodeOperation(op), data) {
			t.Errorf("%x is a second encoding of %+v", data, op)
		}
	})
}
